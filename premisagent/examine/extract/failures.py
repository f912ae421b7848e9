"""Say in plain words why a file could not be read. No library's exception text is passed on."""

import errno
import gzip
import lzma
import zlib
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException

from premisagent.examine.formats.errors import CutShortError, FormatError, InvalidError
from premisagent.model.errors import reason

_CAUSES: tuple[tuple[type[Exception] | tuple[type[Exception], ...], str], ...] = (
    (MemoryError, "reading it takes more memory than a worker may use"),
    (RecursionError, "it is nested too deeply to be read"),
    ((zlib.error, lzma.LZMAError, gzip.BadGzipFile), "its compressed data is damaged"),
    (EOFError, "its data ends early"),
    (DefusedXmlException, "its XML declares entities, which are not read"),
    (ParseError, "its XML is not well-formed"),
)


def cause(error: Exception) -> str:
    """Return the words for a note on the error."""
    if isinstance(error, CutShortError):
        return f"it ends early: {error}"
    if isinstance(error, InvalidError):
        return f"it is damaged: {error}"
    if isinstance(error, FormatError):
        return str(error)
    # An impossible offset in a file makes the system say "invalid argument".
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL, errno.EOVERFLOW):
        return f"it could not be read: {reason(error)}"
    known = (words for kinds, words in _CAUSES if isinstance(error, kinds))
    return next(known, "it is damaged, or of a variant that cannot be read")
