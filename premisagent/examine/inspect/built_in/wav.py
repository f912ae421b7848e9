"""Check a WAV file's chunks and stated lengths, and the MD5 of its sound if it has one."""

import hashlib

from premisagent.examine.formats import riff
from premisagent.examine.formats.errors import CutShortError, InvalidError
from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.examine.formats.source import Chunk, Source

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TAGS = (b"ID3", b"TAG", b"APET")


def validate(source: Source) -> list[str]:
    if sniff(*source.unpack("12s", 0)) is not FileType.WAV:
        raise InvalidError("it does not start with WAV's signature")
    outer = riff.outer_chunk(source)
    if riff.is_64_bit(source) and source.read(12, 4) != b"ds64":
        raise InvalidError("it lacks the ds64 chunk that gives its lengths")
    chunks, remarks = _first_chunks(source, outer)
    riff.require_whole(source)
    if riff.is_64_bit(source):  # its length may not be left open
        riff.require_outer_end(source, outer)
    if not remarks and outer.length == source.size:
        remarks.append("its stated length is eight bytes too long")
    for name, what in ((b"fmt ", "format"), (b"data", "sound")):
        if name not in chunks:
            raise InvalidError(f"it has no {what} chunk")
    remarks += _check_format(source, chunks[b"fmt "], chunks[b"data"])
    return remarks + _check_digest(source, chunks.get(b"MD5 "), chunks[b"data"])


def _first_chunks(source: Source, outer: Chunk) -> tuple[dict[bytes, Chunk], list[str]]:
    """Return the first chunk of each name, and remarks. All must be whole, but for a last tag."""
    first: dict[bytes, Chunk] = {}
    for chunk in riff.chunks(source, 12, source.size):
        name, there = chunk.kind, source.size - chunk.start
        is_tag = name.startswith(_TAGS) and chunk.length > there
        if b"data" in first and (chunk.start > outer.end or is_tag):
            break
        if not (name.isascii() and name.decode().isprintable()):
            raise InvalidError(f"the chunk at byte {chunk.start - 8:,} has no name")
        if name == b"data" and _is_streamed(chunk, there, outer):
            first.setdefault(name, chunk._replace(end=source.size))
            return first, ["its header gives no length, so a cut would not show"]
        if chunk.length > there:
            what = name.decode().strip()
            raise CutShortError(f"its {what} chunk has {there:,} of {chunk.length:,} bytes")
        first.setdefault(name, chunk)
    return first, []


def _is_streamed(sound: Chunk, there: int, outer: Chunk) -> bool:
    if not sound.length:
        return there > 0 and (outer.end <= sound.start or riff.is_placeholder(outer.length))
    return sound.length > there and riff.is_placeholder(sound.length)


def _check_format(source: Source, chunk: Chunk, sound: Chunk) -> list[str]:
    if chunk.length < 14:
        raise InvalidError("its format chunk is too short")
    coding, channels, rate, _, block, bits, inner = riff.wave_format(source, chunk)
    if not (coding and channels and rate):
        raise InvalidError("its format chunk gives no coding, no channels or no sample rate")
    if (inner if coding == _EXTENSIBLE else coding) not in (_PCM, _FLOAT):
        return ["its sound is compressed, and was not decoded"]
    if not bits or block % channels or block < channels * ((bits + 7) // 8):
        raise InvalidError("the channels, depth and block size in its format chunk do not agree")
    return ["its sound ends within a sample"] if sound.length % block else []


def _check_digest(source: Source, chunk: Chunk | None, sound: Chunk) -> list[str]:
    """Compare an embedded MD5, whose bytes BWF MetaEdit has written in either order."""
    if not (chunk and chunk.length == 16 and any(stated := source.content(chunk))):
        return []
    digest = hashlib.md5(usedforsecurity=False)
    for piece in source.pieces(sound.start, sound.end):
        digest.update(piece)
    if digest.digest() not in (stated, stated[::-1]):
        raise InvalidError("its sound does not match the MD5 that is embedded in it")
    return ["its sound matches the MD5 that is embedded in it"]
