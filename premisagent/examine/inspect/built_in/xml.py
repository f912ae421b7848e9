"""Check with Expat that an XML file is well-formed. No DTD, schema or entity is fetched."""

import codecs
import re
from xml.parsers import expat

from premisagent.examine.formats.errors import CutShortError, InvalidError
from premisagent.examine.formats.source import PIECE, Source
from premisagent.examine.inspect.no_verdict import OUT_OF_MEMORY, UncheckedError

_STARTS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((b"<\0\0\0",), "utf-32-le"),
    ((b"\0\0\0<",), "utf-32-be"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((b"<\0",), "utf-16-le"),
    ((b"\0<",), "utf-16-be"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
    ((b"\x4c\x6f\xa7\x94",), "cp500"),
)
_DECLARED = re.compile(rb"""<\?xml[^>]*?\sencoding\s*=\s*["']([A-Za-z][\w.-]*)["']""")
_VERSION_1_1 = re.compile(r"""<\?xml\s+version\s*=\s*["']1\.1""")
_AT_THE_END = ("no element found", "unclosed token", "unclosed CDATA section", "partial character")


def validate(source: Source) -> list[str]:
    """Parse it, once Python has decoded the text, as Expat knows few encodings."""
    data, start = source.file.read(PIECE), ""
    encoding = _encoding(data)
    decoder, parser = codecs.getincrementaldecoder(encoding)(), expat.ParserCreate("utf-8")
    try:
        while True:
            text = decoder.decode(data, final=not data)
            start = start or text[:100]
            parser.Parse(text.encode(), not data)
            if not data:
                return []
            data = source.file.read(PIECE)
    except UnicodeError:
        if not data:
            raise CutShortError("it ends within a character") from None
        raise InvalidError(f"it has bytes that are not {encoding}, its encoding") from None
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code) or "it is not well-formed"
        if "memory" in cause:
            raise UncheckedError(OUT_OF_MEMORY) from None
        if "amplification" in cause:
            raise UncheckedError("its entities expand to over 100 times its size") from None
        if cause in _AT_THE_END:
            raise CutShortError(f"it ends unclosed in line {error.lineno:,}") from None
        where = f"line {error.lineno:,}, column {error.offset + 1:,}: {cause}"
        if _VERSION_1_1.match(start) and "invalid" in cause:
            raise UncheckedError(f"it is XML 1.1, which allows more characters; {where}") from None
        raise InvalidError(where) from None


def _encoding(head: bytes) -> str:
    if by_start := next((name for starts, name in _STARTS if head.startswith(starts)), None):
        return by_start
    declared = _DECLARED.match(head[:200])
    name = declared[1].decode() if declared else "UTF-8"
    try:
        fits = b"<?xml ".decode(name, "replace") == "<?xml "
    except (LookupError, UnicodeError):
        raise UncheckedError(f"its encoding, {name}, is not known here") from None
    if not fits:
        raise InvalidError(f"it says that it is in {name}, and is not")
    return name
