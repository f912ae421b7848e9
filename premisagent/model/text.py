"""Text from outside: decoded as people save it, and made safe for records and terminals."""

import codecs
import os
import re
import shlex

# Controls, line separators, the marks that reorder text on screen, and undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Marks with no width. Joiners are not among them: Persian and emoji need those.
_UNSEEN = re.compile("[\u061c\u200b\u200e\u200f\u2060\ufeff\ufffe\uffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NAMED = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}
_LONGEST_NOTE = 2_000
# The 32-bit marks come first, as the little-endian one starts with UTF-16's.
WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Return the text, with `\\n` between lines. Bytes that are not UTF-8 become surrogates.

    Raises UnicodeDecodeError for UTF-16 or UTF-32 that is cut short.
    """
    encoding = next((name for mark, name in WIDE_MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = data.decode(encoding) if encoding else data.decode(errors="surrogateescape")
    # A mark may also start a later line, where two files were joined.
    text = text.removeprefix("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
    # A lone CR among LFs is part of a name, as in macOS's "Icon\r".
    return text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")


def readable(name: bytes) -> str:
    """Return a name as records hold it: U+FFFD stands for bytes that are not UTF-8."""
    return name.decode(errors="replace")


def note(text: str) -> str:
    """Return another program's or a person's words as valid Unicode of a sane length."""
    if len(text) > _LONGEST_NOTE:
        text = text[:_LONGEST_NOTE] + "…"
    return _SURROGATE.sub("\ufffd", text)


def printable(text: str | bytes) -> str:
    """Return one line that cannot move a terminal's cursor or pass for two."""
    return _UNPRINTABLE.sub(_escape, os.fsdecode(text))


def xml_safe(text: str) -> str:
    """Write the characters that XML 1.0 cannot hold as a backslash, `u` and four hex digits."""
    return _NOT_XML.sub(lambda match: rf"\u{ord(match[0]):04X}", text)


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    if 0xDC80 <= code <= 0xDCFF:
        return rf"\x{code - 0xDC00:02x}"
    return _NAMED.get(match[0]) or (rf"\x{code:02x}" if code < 0x80 else rf"\u{code:04x}")


def storable(text: str) -> str:
    """Return valid Unicode, with the bytes of a name that are not UTF-8 written as `\\xe9`."""
    return text if text.isascii() else _SURROGATE.sub(_escape, text)


def escaped(text: str | bytes) -> str:
    """Like `printable`, with the marks that a browser obeys or hides spelled out too."""
    return _UNSEEN.sub(lambda match: rf"\u{ord(match[0]):04x}", printable(text))


def quoted(word: str | bytes) -> str:
    """Return a word that a shell reads back as the same bytes, and that is visible throughout."""
    text = os.fsdecode(word)
    if escaped(text) == text:
        return shlex.quote(text)
    # Octal, since shells disagree on how many hexadecimal digits an escape takes.
    spelled = (
        chr(byte) if 0x20 <= byte < 0x7F and byte not in b"'\\" else rf"\{byte:03o}"
        for byte in os.fsencode(text)
    )
    return f"$'{''.join(spelled)}'"
