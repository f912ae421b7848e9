"""Extract the encoding and line ends of text, and recognize PGP messages, which PRONOM cannot."""

import base64
import binascii
import codecs
import re

from premisagent.examine.extract.traits_builder import OPENING, TraitsBuilder
from premisagent.examine.formats.sniff import BYTE_ORDER_MARKS
from premisagent.examine.formats.source import Source
from premisagent.model.traits import Lock

_ARMOUR = re.compile(rb"\s*-----BEGIN PGP MESSAGE-----\r?\n(?:[^\r\n]+\r?\n)*?\r?\n([\w+/\r\n]+)")
_LINE_ENDINGS = {"\r\n": "CRLF", "\n": "LF", "\r": "CR"}
_MOST_READ = 64 << 20


def extract(source: Source, found: TraitsBuilder) -> None:
    pieces = source.pieces(0, source.size)
    chunk = next(pieces, b"")
    if kind := pgp_encryption(chunk[:4096]):
        found.add_inhibitor(f"it is a PGP message, encrypted with a {kind}", OPENING, Lock.PGP)
        return
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if chunk.startswith(mark)), None)
    decoder = codecs.getincrementaldecoder(marked or "utf-8")()
    is_ascii = is_valid = True
    counts, carried, done = dict.fromkeys(_LINE_ENDINGS, 0), "", 0
    while chunk and done < _MOST_READ:
        is_ascii, done = is_ascii and chunk.isascii(), done + len(chunk)
        following = next(pieces, b"")
        try:
            text = decoder.decode(chunk, final=not following)
        except UnicodeDecodeError:
            is_valid, decoder = False, codecs.getincrementaldecoder(marked or "latin-1")("replace")
            text = decoder.decode(chunk)
        for ending in counts:
            counts[ending] += text.count(ending)
        counts["\r\n"] += carried + text[:1] == "\r\n"
        carried, chunk = text[-1:], following
    unmarked = "US-ASCII" if is_ascii else "UTF-8" if is_valid else "unknown 8-bit"
    found.add_properties(textEncoding=f"{marked} with BOM" if marked else unmarked)
    for ending, name in _LINE_ENDINGS.items():
        in_pairs = 0 if ending == "\r\n" else counts["\r\n"]
        found.add_properties(lineEnding=name if counts[ending] - in_pairs else None)
    if marked and not is_valid:
        found.add_complaint(f"it has the byte-order mark of {marked}, but is not valid in it")
    if chunk:
        found.add_complaint("only its first 64 MiB were looked at")


def pgp_encryption(head: bytes) -> str:
    """Return `key` or `password` if the data starts with a session key and a fitting packet."""
    if armoured := _ARMOUR.match(head):
        digits = re.sub(rb"\s", b"", armoured[1])
        try:
            head = base64.b64decode(digits[: len(digits) // 4 * 4])
        except binascii.Error:
            return ""
    tag, start, length = _packet(head)
    body = head[start : start + length]
    if len(body) < 4 or _packet(head[start + length :])[0] not in (1, 3, 9, 18, 20):
        return ""
    if tag == 1 and (body[0] == 6 or (body[0] == 3 and body[9:10] in b"\1\2\x10\x12\x19\x1a")):
        return "key"
    is_plausible = body[0] in (5, 6) or (body[0] == 4 and body[2] in (0, 1, 3, 4))
    return "password" if tag == 3 and is_plausible and 1 <= body[1 + (body[0] == 6)] <= 13 else ""


def _packet(data: bytes) -> tuple[int, int, int]:
    """Return an OpenPGP packet's tag, and where its body starts and how long it is."""
    if len(data) < 3 or data[0] < 0x80:
        return 0, 0, 0
    if data[0] & 0x40:
        two = data[1] >= 192
        return data[0] & 0x3F, 2 + two, ((data[1] - 192) << 8) + data[2] + 192 if two else data[1]
    width = 1 << (data[0] & 3)
    return data[0] >> 2 & 0xF, 1 + width, int.from_bytes(data[1 : 1 + width])
