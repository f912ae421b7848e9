"""Measure the recordings whose duration MediaInfo gets wrong."""

from collections.abc import Callable, Iterator

from premisagent.examine.extract.truncation.chunks import is_placeholder
from premisagent.examine.formats.source import Source

_MOST_CHUNKS = 1_000
_AU_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 3, 5: 4, 6: 4, 7: 8, 27: 1}


def measure_for(source: Source) -> Callable[[Source], float | None] | None:
    """The function returns the seconds, if the file tells them."""
    head = source.read(0, 12)
    if head[:4] == b"FORM" and head[8:] in (b"AIFF", b"AIFC"):
        return _streamed_aiff if is_placeholder(int.from_bytes(head[4:8])) else None
    if head[:4] == b"RIFF" and head[8:] == b"WAVE":
        return _streamed_wav if is_placeholder(int.from_bytes(head[4:8], "little")) else None
    return {b"caff": _caf, b".snd": _au}.get(head[:4])


def _caf(source: Source) -> float | None:
    """MediaInfo measures only as much of the sound as was in its first buffer."""
    at, rate, packet_bytes, packet_frames, frames = 8, 0.0, 0, 0, 0
    for _ in range(_MOST_CHUNKS):
        if at + 12 > source.size:
            break
        kind, length = source.unpack(">4sq", at)
        at += 12
        length = source.size - at if length < 0 else length  # the last chunk may leave it open
        if at + length > source.size:
            break
        if kind == b"desc" and length >= 24:
            rate, packet_bytes, packet_frames = source.unpack(">d8xII", at)
        elif kind == b"pakt" and length >= 16:
            frames = source.number(">8xq", at)
        elif kind == b"data" and packet_bytes and not frames:
            frames = (length - 4) // packet_bytes * packet_frames
        at += length
    return frames / rate if frames > 0 and rate >= 1 else None


def _au(source: Source) -> float | None:
    """MediaInfo takes every sample for one byte."""
    start, length, coding, rate, channels = source.unpack(">5I", 4)
    per_second = _AU_SAMPLE_BYTES.get(coding, 0) * rate * channels
    length = min(length or source.size, source.size - start)
    return length / per_second if per_second and length > 0 else None


def _streamed_wav(source: Source) -> float | None:
    """MediaInfo sees through only some of the placeholders."""
    per_second = 0
    for kind, at, length in _chunks(source, "<"):
        if kind == b"fmt ":
            per_second = source.number("<I", at + 8)
        elif kind == b"data" and per_second:
            return (source.size - at if is_placeholder(length) else length) / per_second
    return None


def _streamed_aiff(source: Source) -> float | None:
    """MediaInfo believes the number of frames, which is a placeholder too."""
    per_second = 0.0
    for kind, at, length in _chunks(source, ">"):
        if kind == b"COMM":
            channels, bits, exponent, fraction = source.unpack(">H4xHHQ", at)
            is_pcm = length == 18 or source.read(at + 18, 4) in (b"NONE", b"sowt", b"fl32", b"fl64")
            if is_pcm and 16_383 <= exponent < 16_415:  # the rate is an 80-bit number
                per_second = fraction / (1 << 16_446 - exponent) * channels * -(-bits // 8)
        elif kind == b"SSND" and per_second:
            return max(0, source.size - at - 8) / per_second
    return None


def _chunks(source: Source, order: str) -> Iterator[tuple[bytes, int, int]]:
    """Yield each inner chunk's kind, and the place and the stated length of its content."""
    at = 12
    for _ in range(_MOST_CHUNKS):
        if at + 8 > source.size:
            return
        kind, length = source.unpack(order + "4sI", at)
        yield kind, at + 8, length
        at += 8 + length + length % 2
