"""Measure the recordings whose duration MediaInfo gets wrong."""

from collections.abc import Callable
from itertools import islice

from premisagent.examine.formats import caf, riff
from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.examine.formats.source import Source

_MOST_CHUNKS = 1_000
_AIFF_PCM = (b"NONE", b"sowt", b"fl32", b"fl64")
_AU_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 3, 5: 4, 6: 4, 7: 8, 27: 1}


def measure_for(source: Source) -> Callable[[Source], float | None] | None:
    """Return a function that gives the seconds, for a file that MediaInfo gets wrong."""
    kind = sniff(source.read(0, 12))
    if kind in (FileType.WAV, FileType.AIFF) and source.read(0, 4) in (b"RIFF", b"FORM"):
        measure = _streamed_wav if kind is FileType.WAV else _streamed_aiff
        return measure if riff.is_placeholder(riff.outer_chunk(source).length) else None
    return _caf if kind is FileType.CAF else _au if kind is FileType.AU else None


def _caf(source: Source) -> float | None:
    """Count the frames; MediaInfo measures only as much as was in its first buffer."""
    rate, packet_bytes, packet_frames, frames = 0.0, 0, 0, 0
    for chunk in islice(caf.chunks(source), _MOST_CHUNKS):
        if chunk.end > source.size:
            break
        if chunk.kind == b"desc" and chunk.length >= 24:
            rate, packet_bytes, packet_frames = source.unpack(">d8xII", chunk.start)
        elif chunk.kind == b"pakt" and chunk.length >= 16:
            frames = source.number(">8xq", chunk.start)
        elif chunk.kind == b"data" and packet_bytes and not frames:
            frames = (chunk.length - 4) // packet_bytes * packet_frames
    return frames / rate if frames > 0 and rate >= 1 else None


def _au(source: Source) -> float | None:
    """Measure by the coding; MediaInfo takes every sample for one byte."""
    start, length, coding, rate, channels = source.unpack(">5I", 4)
    per_second = _AU_SAMPLE_BYTES.get(coding, 0) * rate * channels
    length = min(length or source.size, source.size - start)
    return length / per_second if per_second and length > 0 else None


def _streamed_wav(source: Source) -> float | None:
    """Measure the sound that is there; MediaInfo sees through only some of the placeholders."""
    per_second = 0
    for chunk in islice(riff.chunks(source, 12, source.size), _MOST_CHUNKS):
        if chunk.kind == b"fmt ":
            per_second = source.number("<I", chunk.start + 8)
        elif chunk.kind == b"data" and per_second:
            end = source.size if riff.is_placeholder(chunk.length) else chunk.end
            return (end - chunk.start) / per_second
    return None


def _streamed_aiff(source: Source) -> float | None:
    """Measure the sound that is there; MediaInfo believes a placeholder's number of frames."""
    per_second = 0.0
    for kind, at, end in islice(riff.chunks(source, 12, source.size), _MOST_CHUNKS):
        if kind == b"COMM":
            channels, bits, exponent, fraction = source.unpack(">H4xHHQ", at)
            is_pcm = end == at + 18 or source.read(at + 18, 4) in _AIFF_PCM
            if is_pcm and 16_383 <= exponent < 16_415:  # the rate is an 80-bit number
                per_second = fraction / (1 << 16_446 - exponent) * channels * -(-bits // 8)
        elif kind == b"SSND" and per_second:
            return max(0, source.size - at - 8) / per_second
    return None
