"""Extract the properties of plain PCM WAV files, on which MediaInfo would spend milliseconds."""

import re
import struct

from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.source import Source
from premisagent.model.version import __version__

NAME, VERSION = "premisagent", __version__

HEAD = 128 << 10
"""How much `is_plain_pcm` has to see."""
_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
# Compressed sound that poses as PCM: DTS in its four packings, and SMPTE 337 in its three depths.
_DISGUISED = re.compile(
    rb"\x7f\xfe\x80\x01|\xfe\x7f\x01\x80|\x1f\xff\xe8\x00|\xff\x1f\x00\xe8"
    rb"|\x72\xf8\0{0,2}\x1f\x4e|\x20\x87\x6f\0?\xf0\xe1\x54|\x72\xf8\x96\0?\x1f\x4e\xa5"
)
_AC3 = (b"\x0b\x77", b"\x77\x0b")


def is_plain_pcm(head: bytes, size: int) -> bool:
    if len(head) <= _HEADER.size:
        return False
    riff, rest, wave, length, tag, channels, rate, per_second, frame, bits, data, sound = (
        _HEADER.unpack_from(head)
    )
    return (
        (riff, wave, length, tag, data) == (b"RIFF", b"WAVEfmt ", 16, 1, b"data")
        and (rest, sound) == (size - 8, size - _HEADER.size)
        and bits in (8, 16, 24, 32)
        and frame == channels * bits // 8
        and per_second == rate * frame > 0
        and sound % frame == 0
        and not (head.startswith(_AC3, _HEADER.size) or _DISGUISED.search(head))
    )


def extract(source: Source, found: TraitsBuilder) -> None:
    *_, channels, rate, per_second, _, bits, _, sound = _HEADER.unpack(source.read(0, _HEADER.size))
    seconds = sound / per_second
    found.add_properties(duration=seconds, bitRate=round(8 * source.size / seconds))
    found.add_track(
        "PCM",
        trackType="audio",
        codecId="1",
        duration=seconds,
        bitRate=8 * per_second,
        sampleRate=rate,
        bitDepth=bits,
        audioChannelNumber=channels,
    )
