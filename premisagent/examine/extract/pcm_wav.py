"""Extract the properties of plain PCM WAV files, on which MediaInfo would spend milliseconds."""

import re
from itertools import islice

from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import riff
from premisagent.examine.formats.source import Chunk, Source

HEAD = 128 << 10
"""How much `is_plain_pcm` has to see."""
_FORMAT, _SOUND_START = Chunk(b"fmt ", 20, 36), 44
# Compressed sound that poses as PCM: DTS in its four packings, and SMPTE 337 in its three depths.
_DISGUISED = re.compile(
    rb"\x7f\xfe\x80\x01|\xfe\x7f\x01\x80|\x1f\xff\xe8\x00|\xff\x1f\x00\xe8"
    rb"|\x72\xf8\0{0,2}\x1f\x4e|\x20\x87\x6f\0?\xf0\xe1\x54|\x72\xf8\x96\0?\x1f\x4e\xa5"
)
_AC3 = (b"\x0b\x77", b"\x77\x0b")


def is_plain_pcm(head: bytes, size: int) -> bool:
    """Tell whether a WAV file is whole, and has nothing but a format chunk and PCM sound."""
    source, sound = Source(head), Chunk(b"data", _SOUND_START, size)
    if source.size <= sound.start or riff.outer_chunk(source) != Chunk(b"RIFF", 8, size):
        return False
    form = riff.wave_format(source, _FORMAT)
    return (
        list(islice(riff.chunks(source, 12, source.size), 2)) == [_FORMAT, sound]
        and form.coding == 1
        and form.bits in (8, 16, 24, 32)
        and form.block == form.channels * form.bits // 8
        and form.bytes_per_second == form.rate * form.block > 0
        and sound.length % form.block == 0
        and not (head.startswith(_AC3, sound.start) or _DISGUISED.search(head))
    )


def extract(source: Source, found: TraitsBuilder) -> None:
    form = riff.wave_format(source, _FORMAT)
    seconds = (source.size - _SOUND_START) / form.bytes_per_second
    found.add_properties(duration=seconds, bitRate=round(8 * source.size / seconds))
    found.add_track(
        "PCM",
        trackType="audio",
        codecId="1",
        duration=seconds,
        bitRate=8 * form.bytes_per_second,
        sampleRate=form.rate,
        bitDepth=form.bits,
        audioChannelNumber=form.channels,
    )
