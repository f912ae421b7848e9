"""The walk through the chunks of RIFF."""

import struct

import pytest

from premisagent.examine.formats import riff
from premisagent.examine.formats.errors import CutShortError, FormatError
from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.built_in import wav
from tests.support import format_samples as made


def lengths(data):
    return [(each.kind, each.length) for each in riff.chunks(Source(data), 12, len(data))]


@pytest.mark.parametrize("padding", [b"\0", b""])
def test_a_chunk_is_found_after_an_odd_one_with_or_without_padding(padding):
    body = b"WAVE" + made.chunk(b"bext", b"abc")[:-1] + padding + made.chunk(b"data", b"12")
    assert lengths(made.chunk(b"RIFF", body)) == [(b"bext", 3), (b"data", 2)]


def test_the_length_of_the_sound_in_rf64_comes_from_its_first_chunk():
    assert lengths(made.rf64())[-1] == (b"data", len(made.NOISE))
    with pytest.raises(CutShortError):
        riff.require_whole(Source(made.rf64()[:-1]))


def test_a_walk_that_is_given_up_does_not_pass_for_a_whole_one(monkeypatch):
    monkeypatch.setattr(riff, "STEPS", range(1))
    with pytest.raises(FormatError, match="more than 1 chunks"):
        lengths(made.wav())


@pytest.mark.parametrize(("sound", "excess"), [(b"abc" * 5, 1), (b"abc" * 4, 8)])
def test_rf64_may_lack_its_last_padding_or_count_its_own_header(sound, excess):
    form = made.chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 8000, 24000, 3, 24))
    rest = form + b"data\xff\xff\xff\xff" + sound
    lengths = struct.pack("<QQQI", 40 + len(rest) + excess, len(sound), len(sound) // 3, 0)
    data = b"RF64\xff\xff\xff\xffWAVE" + made.chunk(b"ds64", lengths) + rest
    assert len(wav.validate(Source(data))) == (excess == 8)
    with pytest.raises(CutShortError):
        riff.require_whole(Source(data[:-1]))
