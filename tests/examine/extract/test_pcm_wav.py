"""Bare WAV files get the values that MediaInfo would give."""

import io
import random
import wave

import pytest

from premisagent.examine.extract import audiovisual, pcm_wav
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.source import Source
from tests.support import samples


def read(extractor, data):
    found = TraitsBuilder()
    extractor.extract(Source(bytes(data)), found)
    (track,) = found.traits.tracks
    return track.codec, track.properties, dict(each[:2] for each in found.traits.properties)


@pytest.mark.parametrize(
    ("channels", "width", "rate", "frames"),
    [
        (1, 1, 11_025, 22_222),
        (2, 2, 44_100, 50_001),
        (2, 3, 96_000, 100_001),
        (6, 4, 48_000, 9_600),
    ],
)
def test_values_agree_with_mediainfo(channels, width, rate, frames):
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as sound:
        sound.setparams((channels, width, rate, 0, "NONE", ""))
        sound.writeframes(random.Random(rate).randbytes(frames * channels * width))
    data = buffer.getvalue()
    assert pcm_wav.is_plain_pcm(data[: pcm_wav.HEAD], len(data))
    (*ours, whole), (*theirs, expected) = read(pcm_wav, data), read(audiovisual, data)
    assert (ours, whole["duration"]) == (theirs, expected["duration"])
    # MediaInfo divides by a duration that it has rounded to the millisecond.
    assert int(whole["bitRate"]) == pytest.approx(int(expected["bitRate"]), rel=0.001)


@pytest.mark.parametrize(
    "data",
    [
        samples.wav()[:-2],
        samples.wav() + b"LIST\0\0\0\0",
        samples.wav(b""),
        samples.wav(bytes(100) + b"\x72\xf8\x1f\x4e" + bytes(100)),
        samples.wav(b"\xff\x1f\x00\xe8" + bytes(100)),
        samples.wav().replace(b"\x10\0\0\0\x01\0", b"\x10\0\0\0\x03\0", 1),
    ],
    ids=["cut", "more chunks", "empty", "SMPTE 337", "DTS", "floating point"],
)
def test_all_else_is_left_to_mediainfo(data):
    assert not pcm_wav.is_plain_pcm(data, len(data))
