"""Decode a text file as people really save it."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Return the text, with `\\n` between lines. Bytes that are not UTF-8 become surrogates.

    Raises UnicodeDecodeError for UTF-16 or UTF-32 that is cut short.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = data.decode(encoding) if encoding else data.decode(errors="surrogateescape")
    # A mark may also start a later line, where two files were joined.
    text = text.removeprefix("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
    # A lone CR among LFs is part of a name, as in macOS's "Icon\r".
    return text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")
