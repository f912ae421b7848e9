"""Find the end of a PDF file. Its objects are left to qpdf."""

import re

from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError
from premisagent.examine.formats.source import Source

_UPDATE = re.compile(rb"(?:\s|%[^\r\n]*[\r\n])*(?:\d+\s+\d+\s+obj|xref\s)")
_LINEARIZED = re.compile(rb"/Linearized\s[^>]*?/L\s+(\d{1,18})")
_FIRST_PAGE_TRAILER = re.compile(rb"startxref\s+0\s+\Z")


def require_whole(source: Source) -> None:
    """Require a last end marker. Anything may follow it, but for the beginning of an update."""
    at = source.find_last(b"%%EOF")
    if at < 0 or _UPDATE.match(source.read(at + 5, 256)):
        raise CutShortError(NO_END_MARKER)
    # The marker may be that of the first page, or of another PDF that is stored in this one.
    stated = _LINEARIZED.search(source.read(0, 1024))
    if stated and _FIRST_PAGE_TRAILER.search(source.read(max(0, at - 40), min(40, at))):
        source.require(int(stated[1]))
    if re.match(rb"\s*endstream", source.read(at + 5, 32)):
        raise CutShortError(NO_END_MARKER)


def without_stream_name(message: object) -> str:
    """Return a message of qpdf's without its name for the open file."""
    return re.sub(r"stream <[^>]*>[:,]? ?", "", str(message))
