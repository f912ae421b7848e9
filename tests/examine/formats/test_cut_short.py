"""A file is called cut short exactly when a length that it states is not there."""

import io
import struct

import pikepdf
import pytest

from premisagent.examine.formats.cut_short.choose_check import length_check
from premisagent.examine.formats.errors import CutShortError
from premisagent.examine.formats.source import Source
from tests.support import format_samples as made
from tests.support import samples
from tests.support.extracting import extracted
from tests.support.files import put
from tests.support.graphs import Described

ID3 = b"TAG" + b"Interview".ljust(124, b"\0") + b"\xff"


@pytest.mark.parametrize("kind", made.WHOLE)
def test_cut_is_told_from_trailing_data(kind):
    data = made.WHOLE[kind]()
    for more in (b"", b"\0", ID3, made.NOISE[::-1]):
        assert not extracted(data + more).is_cut_short, more[:3]
    for length in (len(data) - 9, len(data) * 3 // 4 + 1, len(data) // 2 + 1):
        assert extracted(data[:length]).is_cut_short, length


@pytest.mark.parametrize("kind", ["png", "pdf", "docx", "streamed.zip", "zip", "7z", "jp2", "flac"])
@pytest.mark.parametrize("place", [0.3, 0.6, 1])
def test_damage_that_takes_nothing_away_is_no_cut(kind, place):
    data = bytearray(made.WHOLE[kind]())
    # A PDF, or a FLAC's last frame, whose very end is zeros cannot be told from one that lacks it.
    end = int(len(data) * place) - {"pdf": 7, "flac": 600}.get(kind, 0)
    data[end - 30 : end] = bytes(30)
    assert not extracted(data, "application/pdf" * (kind == "pdf")).is_cut_short


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(made.wav(0xFFFFFFFF, 0xFFFFFFFF), id="ffmpeg"),
        pytest.param(made.wav(0x7FFFF024, 0x7FFFF000), id="sox"),
        pytest.param(made.wav(0x80000024, 0x80000000), id="arecord"),
        pytest.param(made.wav(0x7FFF0024, 0x7FFF0000), id="gstreamer"),
        pytest.param(made.wav(0, 0), id="zeros"),
        pytest.param(made.wav() + ID3, id="tag"),
        pytest.param(made.wav(len(made.wav())), id="own header counted"),
        pytest.param(made.aiff(0x7F00002E, 0x3F800000), id="sox aiff"),
        pytest.param(made.au(0xFFFFFFFF), id="au"),
    ],
)
def test_streamed_or_tagged_sound_is_whole_and_has_its_true_duration(data):
    found = extracted(data, "audio/x-wav")
    assert (found.notes, "bitRate" in found.values) == ([], True)
    assert float(found.values["duration"][2:-1]) == pytest.approx(0.1875, abs=0.01)


def test_wav_whose_header_was_never_filled_in_is_not_cut():
    assert not extracted(made.wav(36, 0), "audio/x-wav").is_cut_short


def test_wav_without_its_last_pad_byte_is_whole():
    assert not extracted(made.wav(data=made.NOISE[:2999])[:-1]).is_cut_short
    assert extracted(made.wav()[:-1]).is_cut_short
    assert extracted(made.wav()[:-8]).is_cut_short


@pytest.mark.parametrize("whole", [0xFFFFFFFF, 3036])
def test_sound_chunk_counts_whatever_the_outer_one_says(whole):
    assert extracted(made.wav(whole, 6000)).is_cut_short


@pytest.mark.parametrize("lost", [9, 521, 2000])
def test_cut_recording_has_one_warning_and_no_bit_rate(lost):
    found = extracted(made.flac()[:-lost], "audio/flac")
    assert (len(found.notes), found.is_cut_short, "bitRate" in found.values) == (1, True, False)


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(made.mp4()[:-3008], id="mp4"),
        pytest.param(made.mp4().replace(b"\0\0\x0b\xc0mdat", b"\0\0\0\0mdat")[:-5], id="open box"),
        pytest.param(made.mp3()[: -5 * 417], id="mp3"),
        pytest.param(made.WHOLE["ogg"]()[:-212], id="ogg"),
        pytest.param(made.WHOLE["mid"]()[:-3008], id="midi"),
        pytest.param(made.WHOLE["mpo"]()[:-100], id="mpo"),
        pytest.param(made.xls()[:-512], id="ole"),
        pytest.param(made.WHOLE["zip"]()[:200], id="after a zip file in it"),
        pytest.param(samples.pdf() + b"7 0 obj\n<< /Type", id="pdf update"),
    ],
)
def test_cut_that_leaves_whole_parts_is_found(data):
    assert extracted(data).is_cut_short


def test_linearized_pdf_cut_after_its_first_page():
    data = made.saved(pikepdf.open(io.BytesIO(samples.pdf())), linearize=True)
    assert not extracted(data).is_cut_short
    assert extracted(data[: data.index(b"%%EOF") + 6]).is_cut_short


def test_last_sector_of_ole_may_end_with_its_stream():
    data = made.ole({"Stream": bytes(4100)})
    assert [extracted(data[:-lost]).is_cut_short for lost in (508, 509)] == [False, True]


def test_disc_image_is_known_by_its_puid():
    data = bytes(0x8000) + struct.pack("<80sI44xH", b"\1CD001", 20, 2048)
    check = length_check(data[:4096], {"fmt/468"})
    check(Source(data.ljust(20 * 2048)))
    with pytest.raises(CutShortError):
        check(Source(data.ljust(19 * 2048)))


@pytest.mark.parametrize("words", ["RIFF is a container", "FORM 1040 notes", "BM, 1st floor"])
def test_text_is_not_taken_for_a_header(words):
    assert extracted(samples.text(words)).notes == []


def test_only_a_file_that_is_cut_gets_an_event_for_it(root, scan):
    data = made.WHOLE["sqlite"]()
    whole, cut = put(root / "a.db", data), put(root / "b.db", data[:4096])
    scan()
    assert (Described(whole).outcomes("mee"), Described(cut).outcomes("mee")) == ([], ["war"])
    assert Described(cut).notes("mee") == (
        "it is cut short: it has 4,096 bytes, and should have at least 8,192"
    )
