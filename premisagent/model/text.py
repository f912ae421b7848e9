"""Untrusted names and text, made safe for records and terminals."""

import os
import re

# Controls, line separators, the marks that reorder text on screen, and undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NAMED = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}
_LONGEST_NOTE = 2_000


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
