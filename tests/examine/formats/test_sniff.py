"""One table of signatures says what a file is, for all that read it."""

import pytest

from premisagent.examine.formats.cut_short.choose_check import length_check
from premisagent.examine.formats.sniff import HEAD, FileType, sniff
from tests.support import format_samples as made


@pytest.mark.parametrize(
    ("sample", "kind"),
    [
        ("webp", FileType.WEBP),
        ("rf64", FileType.WAV),
        ("aiff", FileType.AIFF),
        ("avi", FileType.OTHER_RIFF_OR_IFF),
        ("jp2", FileType.JP2),
        ("heic", FileType.HEIF),
        ("cr3", FileType.CANON_CR3),
        ("mp4", FileType.MP4),
    ],
)
def test_a_format_comes_before_the_one_that_it_is_built_on(sample, kind):
    assert sniff(made.WHOLE[sample]()[:HEAD]) is kind


def test_what_has_no_signature_is_unknown():
    assert {sniff(b""), sniff(bytes(HEAD)), sniff(b"Minutes")} == {FileType.UNKNOWN}


@pytest.mark.parametrize("name", ["GIF89a.txt", "fLaC", "MZ"])
def test_a_tar_is_not_taken_for_what_its_first_name_spells(name):
    assert sniff(made.tarred({name: b"x"})[:HEAD]) is FileType.TAR


def test_text_gets_a_length_check_only_for_a_format_that_starts_as_text():
    assert length_check(b"FORM 1040 notes") is None
    assert length_check(b"%PDF-1.4\n") is FileType.PDF.check
