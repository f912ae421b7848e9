"""Walk the chunks of RIFF (WAV, AVI, WebP) and of IFF (AIFF), its big-endian forerunner."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import STEPS, Chunk, Source

_64_BIT = (b"RF64", b"BW64")
_IN_DS64 = 0xFFFFFFFF
_CONTENT = (b"data", b"SSND", b"LIST", b"RIFF")


class WaveFormat(NamedTuple):
    coding: int
    channels: int
    rate: int
    bytes_per_second: int
    block: int
    bits: int
    inner_coding: int
    """Counts if `coding` says that the format is extensible."""


def is_placeholder(length: int) -> bool:
    """Tell what a program writes that cannot go back to the header, as when it writes to a pipe.

    Besides 0, these lie around 4 GiB (ffmpeg), 2 GiB (arecord, LAME), 0x7FFFF000 (SoX, rounded to
    whole frames), 0x7FFF0000 (GStreamer) and 0x7F000000 (SoX's AIFF).
    """
    near = (1 << 32, 1 << 31, 0x7FFFF000, 0x7FFF0000, 0x7F000000)
    return length == 0 or any(abs(length - each) <= 128 for each in near)


def is_64_bit(source: Source) -> bool:
    """Tell whether the lengths of the whole and of the sound are in a first chunk, `ds64`."""
    return source.read(0, 4) in _64_BIT


def outer_chunk(source: Source, at: int = 0) -> Chunk:
    """Return the chunk that holds all others. Its content starts with a name, such as WAVE."""
    kind, length = source.unpack(_byte_order(source) + "4sI", at)
    return Chunk(kind, at + 8, at + 8 + (source.number("<Q", 20) if kind in _64_BIT else length))


def chunks(source: Source, at: int, end: int) -> Iterator[Chunk]:
    """Yield each chunk whose header lies in this range, with the length that it states."""
    order = _byte_order(source)
    for _ in STEPS:
        if at + 8 > end:
            return
        kind, length = source.unpack(order + "4sI", at)
        if kind == b"data" and length == _IN_DS64 and is_64_bit(source):
            length = source.number("<Q", 28)
        yield Chunk(kind, at + 8, at + 8 + length)
        at += 8 + length
        if length % 2 and not _lacks_padding(source, at, order):
            at += 1
    raise FormatError(f"it has more than {len(STEPS):,} chunks")


def wave_format(source: Source, chunk: Chunk) -> WaveFormat:
    """Return the fields of a WAV file's format chunk, with zero for those that it lacks."""
    fields = source.content(chunk, 26).ljust(26, b"\0")
    return WaveFormat(*struct.unpack(_byte_order(source) + "HHIIHH8xH", fields))


def require_whole(source: Source) -> None:
    """Raise CutShortError if the outer chunk or its content is not all there."""
    if is_64_bit(source):
        whole, sound = source.unpack("<QQ", 20)
        if max(whole, sound) < 1 << 62:
            source.require(sound)
            require_outer_end(source, outer_chunk(source))
        return
    at = 4 if source.read(0, 4) == b"AT&T" else 0
    for _ in STEPS:
        at = _require_outer_chunk(source, outer_chunk(source, at))
        # An AVI file of more than 1 GiB goes on in further outer chunks. A tag may follow too.
        if source.read(at, 4) + source.read(at + 8, 4) != b"RIFFAVIX":
            return


def require_outer_end(source: Source, outer: Chunk) -> None:
    """Require the stated end of an outer chunk to be there, but for two common slips.

    Some programs count the chunk's own header too, or leave out the byte that pads the last one.
    Then all the inner chunks are whole, and end where the file does.
    """
    excess = outer.end - source.size
    is_slip = excess == 8 or (excess == 1 and source.size % 2)
    last = _require_content(source, outer.start + 4, source.size) if is_slip else 0
    if source.size not in (last, last + last % 2):
        source.require(outer.end)


def _require_outer_chunk(source: Source, outer: Chunk) -> int:
    """Require one outer chunk to be whole; return where it ends."""
    first = outer.start + 4
    if is_placeholder(outer.length):
        _require_content(source, first, source.size)
        return source.size
    if outer.end > source.size:
        require_outer_end(source, outer)
    elif source.read(outer.start, 4) in (b"WAVE", b"AIFF", b"AIFC"):
        _require_content(source, first, outer.end)
    return outer.end + outer.end % 2


def _require_content(source: Source, at: int, end: int) -> int:
    """Require the sound or the pictures to be whole; return where the last chunk ends."""
    for chunk in chunks(source, at, end):
        is_content = chunk.kind in _CONTENT
        if not any(chunk.kind) or (is_content and is_placeholder(chunk.length)):
            break
        at = chunk.end
        if is_content:
            source.require(at)
    return at


def _byte_order(source: Source) -> str:
    return "<" if source.read(0, 4) in (b"RIFF", *_64_BIT) else ">"


def _lacks_padding(source: Source, at: int, order: str) -> bool:
    """Tell whether the next chunk starts here: many programs do not pad an odd length."""
    if at + 8 > source.size or not source.read(at, 3).isalnum():
        return False
    return at + 8 + source.number(order + "I", at + 4) <= source.size
