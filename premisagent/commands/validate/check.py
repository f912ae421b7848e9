"""Check sidecars, and anyone's PREMIS 3 RDF, against SHACL shapes."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from urllib.parse import quote_from_bytes

from pyoxigraph import Quad

from premisagent.commands.validate.find_documents import NOT_RDF, Document, documents
from premisagent.model.errors import NoRecordsError, PremisAgentError, UsageError, reason
from premisagent.model.quantities import size_in_words
from premisagent.model.settings import Options
from premisagent.rdf.shacl.engine import Graph
from premisagent.rdf.shacl.findings import Finding, Severity, findings, results
from premisagent.rdf.syntaxes import LARGEST, UnparseableError, read_rdf

if TYPE_CHECKING:
    from premisagent.rdf.shacl.local_shapes import LocalShapes


@dataclass(frozen=True)
class Validated:
    path: str
    findings: list[Finding]
    is_one_of_many: bool = False
    """It is a sidecar that was found in a folder."""
    describes: str = ""
    """The PATH that was given, if this is its sidecar."""


@dataclass(frozen=True)
class PassedOver:
    """A file that someone may well have meant to be checked."""

    message: str


def validate(
    targets: Sequence[tuple[str, Options]], shapes: Sequence[str] = ()
) -> Iterator[Validated | PassedOver | PremisAgentError]:
    """Yield what came of each document, and an error for each path that cannot be validated."""
    local = [_load(path) for path in shapes]
    seen: set[bytes] = set()
    for path, options in targets:
        errors: list[OSError] = []
        found = False
        try:
            for document in documents(os.fsencode(path), options, errors.append):
                real = os.path.realpath(document.path)
                if real in seen:
                    found = True
                elif outcome := _check(document, local):
                    found |= not isinstance(outcome, PassedOver)
                    seen.add(real)
                    yield outcome
        except OSError as error:
            errors.append(error)
        except UsageError as error:
            yield error
            continue
        yield from (_unreadable(error.filename or path, error) for error in errors)
        if not found and not errors:
            yield NoRecordsError(
                f"{path} has no sidecars and no PREMIS 3 RDF; run `premisagent scan` on it first, "
                "or name its --sidecar-dir or --state-dir"
            )


def _check(
    document: Document, local: Sequence["LocalShapes"]
) -> Validated | PassedOver | PremisAgentError | None:
    name = os.fsdecode(document.path)
    no_premis = PassedOver(f"{name} is not RDF with PREMIS terms, and was not itself checked")
    validated = Validated(
        name,
        [],
        is_one_of_many=not (document.is_named or document.optional),
        describes=os.fsdecode(document.describes),
    )
    try:
        if document.optional and document.is_premis_xml():
            return PassedOver(f"{name} {NOT_RDF}")
        data = document.read()
        if data is None:
            return no_premis if document.is_named else None
        graph = Graph(_parse(document.path, data))
    except OSError as error:
        return _unreadable(name, error)
    except UnparseableError as error:
        message = f"The document cannot be read: {error}."
        return replace(validated, findings=[Finding(Severity.VIOLATION, "syntax", message)])
    found = results(graph)
    if document.optional and any(each.shape.endswith(":no-premis") for each in found):
        # The mention was in a comment, a literal or an unused prefix.
        return no_premis if document.is_named else None
    for shapes in local:
        found += shapes.results(graph.quads)
    return replace(validated, findings=findings(graph, found))


def _parse(path: bytes, data: bytes) -> list[Quad]:
    if len(data) > LARGEST:
        raise UnparseableError(f"it is larger than the limit of {size_in_words(LARGEST)}; split it")
    return read_rdf(path, data, "file://" + quote_from_bytes(os.path.abspath(path)))


def _unreadable(path: str | bytes, error: OSError) -> PremisAgentError:
    return PremisAgentError(f"cannot read {os.fsdecode(path)}: {reason(error)}")


def _load(path: str) -> "LocalShapes":
    from premisagent.rdf.shacl.local_shapes import LocalShapes

    document = Document(os.fsencode(path))
    try:
        return LocalShapes(path, _parse(document.path, document.read() or b""))
    except OSError as error:
        raise UsageError(f"cannot read --shapes {path}: {reason(error)}") from error
    except UnparseableError as error:
        raise UsageError(f"cannot read --shapes {path}: {error}") from error
