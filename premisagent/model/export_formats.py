"""The formats that records can be exported in."""

from dataclasses import dataclass

from premisagent.model.algorithms import Algorithm, spelled
from premisagent.model.errors import UsageError, suggest

RDF_FORMATS = ("turtle", "ntriples", "jsonld", "rdfxml")
_OTHERS = ("premis-xml", "csv", "droid-csv", "hashdeep", "bagit-manifest")
FORMATS = (*RDF_FORMATS, *_OTHERS, *(f"{algorithm}sum" for algorithm in Algorithm))


@dataclass(frozen=True, slots=True)
class ExportFormat:
    name: str
    algorithm: Algorithm | None = None


def parse_format(text: str) -> ExportFormat:
    if algorithm := spelled(text):
        return ExportFormat("sums", algorithm)
    for name in (*RDF_FORMATS, *_OTHERS):
        if name.replace("-", "") == "".join(filter(str.isalnum, text.lower())):
            return ExportFormat(name)
    raise UsageError(f"{text!r} is not a format; {suggest(text, FORMATS)}")
