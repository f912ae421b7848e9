"""Ask JHOVE, naming the module: left to choose, it calls a cut PDF a valid bytestream."""

import contextlib
from xml.parsers import expat

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.inspect.no_verdict import RetryError, UncheckedError
from premisagent.examine.inspect.programs.run import Subject, lines_of, run
from premisagent.model.inspection import FILE_PLACEHOLDER, Family

NAME, COMMAND = "JHOVE", "jhove"
INSTALL = "install JHOVE and put its script jhove on the PATH"
# Its XML module is left out, as that fetches schemas.
_MODULES = {
    Family.PDF: "PDF-hul",
    Family.TIFF: "TIFF-hul",
    Family.JPEG: "JPEG-hul",
    Family.JPEG_2000: "JPEG2000-hul",
    Family.GIF: "GIF-hul",
    Family.WAV: "WAVE-hul",
    Family.AIFF: "AIFF-hul",
}
FAMILIES = tuple(_MODULES)
VERSION_ARGUMENTS = ()
"""Without a file it describes itself, starting with its release."""
_WANTED = ("reportingModule", "status", "message")


def arguments(family: Family) -> tuple[str, ...]:
    return ("-m", _MODULES[family], "-h", "xml", FILE_PLACEHOLDER)


def validate(program: str, family: Family, subject: Subject) -> list[str]:
    """Judge by its report, as it always exits 0."""
    module = _MODULES[family]
    ended = run((program, *arguments(family)), subject)
    found = _elements(ended.output)
    if not found["status"]:
        raise RetryError("JHOVE gave no verdict", *lines_of(ended.errors)[:1])
    if found["reportingModule"][:1] != [module]:
        raise UncheckedError(f"JHOVE did not use its module {module}")
    status = found["status"][0]
    if status == "Well-Formed and valid":
        return found["message"]
    if status in ("Not well-formed", "Well-Formed, but not valid"):
        said = [f"{status.lower()}: {each}" for each in found["message"]]
        raise InvalidError(*said or [status.lower()])
    raise UncheckedError(f"JHOVE's status for it is: {status}", *found["message"])


def _elements(report: str) -> dict[str, list[str]]:
    """Return the texts of the wanted elements, also from a report that was cut off after them."""
    found: dict[str, list[str]] = {name: [] for name in _WANTED}
    text: list[str] = []
    code = ""

    def start(_name: str, attributes: dict[str, str]) -> None:
        nonlocal code
        text.clear()
        code = f" ({attributes['id']})" if "id" in attributes else ""

    def end(name: str) -> None:
        if name in found:
            found[name].append("".join(text).strip() + code)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text.append
    with contextlib.suppress(expat.ExpatError):
        parser.Parse(report[max(0, report.find("<jhove")) :], True)
    return found
