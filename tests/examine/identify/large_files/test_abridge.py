"""An abridged file gets the formats and the evidence of a full read by siegfried."""

import random
from itertools import islice

import pygfried
import pytest

from premisagent.examine.identify import signature_files
from premisagent.examine.identify.large_files import byte_matcher
from premisagent.examine.identify.large_files.excerpts import Abridgement
from premisagent.examine.identify.siegfried import Siegfried
from tests.support import samples
from tests.support.files import shared

pytest.importorskip("ahocorasick_rs")

from premisagent.examine.identify.large_files.abridge import Limits
from premisagent.examine.identify.large_files.literal_search import DUMMY_PATTERN, LiteralSearch
from tests.support.planting import Comparer, padding, trials

NOISE = random.Random(0).randbytes(600_000)
CONTAINERS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")


@pytest.fixture(scope="module")
def comparer(tmp_path_factory):
    return Comparer(tmp_path_factory.mktemp("scratch"))


def test_the_installed_engine_can_be_given_abridgements():
    assert Siegfried().abridger(1 << 30) is not None


def test_another_version_of_the_engine_reads_in_full(monkeypatch):
    about = pygfried.identify_many([]) | {"siegfried": "1.12.0"}
    monkeypatch.setattr(pygfried, "identify_many", lambda _: about)
    assert Siegfried().abridger(1 << 30) is None


def test_signatures_of_another_release_are_refused():
    about = pygfried.identify_many([])
    release = about["identifiers"][0]["details"]
    for asked in ((about["created"], "V1.xml"), ("2020-01-01T00:00:00Z", release)):
        with pytest.raises(ValueError, match="not found"):
            byte_matcher.byte_matcher(signature_files.built_in(), *asked)


def test_signature_file_of_another_layout_is_refused(monkeypatch):
    about, real = pygfried.identify_many([]), signature_files.built_in
    shifted = lambda *at: (data[:500_000] + data[500_001:] for data in real(*at))  # noqa: E731
    monkeypatch.setattr(signature_files, "built_in", shifted)
    assert Siegfried().abridger(1 << 30) is None
    with pytest.raises(ValueError, match=r"unknown|cannot be read"):
        byte_matcher.byte_matcher(signature_files.built_in(), about["created"], "DROID")


@pytest.mark.parametrize(("folder", "every"), [("corpus", 1), ("skeletons", 3)])
def test_padded_files_are_identified_as_by_a_full_read(comparer, folder, every):
    chance, abridged, tried = random.Random(1), 0, 0
    for path in sorted(each for each in shared(folder).rglob("*") if each.is_file())[::every]:
        data = path.read_bytes()
        if data.startswith(CONTAINERS):
            continue
        # Given twice, a file's own start and end are where its signature expects them.
        readings = comparer.read(path.name, data + padding(chance, 400_000) + data, 65_536)
        assert readings.abridged in (readings.full, None), path.name
        abridged, tried = abridged + bool(readings.abridged), tried + 1
    assert abridged > 0.9 * tried


def test_signatures_planted_at_random_depths_are_found_as_by_a_full_read(comparer):
    deep = 0
    for readings in islice(trials(comparer, sorted(shared("skeletons").iterdir()), seed=1), 300):
        assert readings.abridged in (readings.full, None)
        deep += bool(readings.abridged) and any(at > 200_000 for at, _ in readings.spans)
    assert deep > 80


def test_signature_is_found_wherever_the_edge_of_a_chunk_cuts_it(comparer):
    data = samples.pdf(streams=[NOISE[:250_000], samples.PDFA_XMP, NOISE[:200_000]])
    start = data.index(b"xmlns:pdfaid")
    for edge in range(start - 2, start + 130):
        readings = comparer.read("book.pdf", data, edge)
        assert (readings.puids, readings.abridged) == (["fmt/354"], readings.full), edge
    assert readings.spans[1][0] == start


def test_chunks_may_be_shorter_than_a_signature(comparer):
    data = samples.pdf(streams=[NOISE[:200_000], samples.PDFA_XMP, NOISE[:150_000]])
    readings = comparer.read("book.pdf", data, 23)
    assert (readings.puids, readings.abridged) == (["fmt/354"], readings.full)


def test_greatest_distance_between_two_parts_holds_to_the_byte(comparer):
    found = set()
    for gap in (*range(16_382, 16_388), 100_000):
        camera = b"NIKON CORPORATION\0NIKON D1 \0" + bytes(gap)
        raw = b"|\x92RAW"
        data = b"II*\0" + NOISE[:200_000] + camera + raw + NOISE[:200_000]
        readings = comparer.read("photograph.nef", data)
        assert readings.abridged == readings.full, gap
        found.update(readings.puids)
    assert found == {"fmt/202", "fmt/353"}


@pytest.mark.parametrize(("switches_first", "puid"), [(True, "fmt/18"), (False, "fmt/1059")])
def test_silence_puts_off_the_reading_of_the_end_as_in_a_full_read(comparer, switches_first, puid):
    """Neither format has priority, so the first whose last part is seen wins."""
    parts = [b"\x84", b"E\7Pro 2.0F!"][:: 1 if switches_first else -1]
    data = bytes(200_000).join([b"%PDF-1.4".ljust(525) + b"HBAM2001MAY84", *parts, b"%%EOF"])
    readings = comparer.read("unnamed", data, 65_536)
    assert (readings.puids, readings.abridged) == ([puid], readings.full)


def test_switch_point_can_come_no_earlier_than_the_last_anchor(comparer):
    found, latest = [], comparer.signatures.latest_anchor
    for at in (latest - 1, latest):
        start = (b"%PDF-1.4".ljust(525) + b"HBAM2001MAY84").ljust(at, b"\0") + b"\x84"
        data = bytes(200_000).join([start, b"E\7Pro 2.0F!", b"\x84", b"%%EOF"])
        readings = comparer.read("unnamed", data)
        assert readings.abridged == readings.full
        found += readings.puids
    assert found == ["fmt/1059", "fmt/18"]


def test_common_literal_of_a_signature_that_cannot_match_is_harmless(comparer):
    data = samples.tiff(
        NOISE[:200_000] + (b"SECTION RAW " + DUMMY_PATTERN[0]) * 20_000 + NOISE[:200_000]
    )
    readings = comparer.read("scan.tif", data)
    assert (readings.puids, readings.abridged) == (["fmt/353"], readings.full)


@pytest.mark.parametrize("limits", [Limits(hits=20), Limits(kept=320_000)])
def test_common_literal_that_matters_calls_for_a_full_read(comparer, limits):
    data = samples.pdf(streams=[NOISE[:200_000], *[samples.PDFA_XMP + bytes(500)] * 200, NOISE])
    readings = comparer.read("book.pdf", data)
    assert (readings.puids, readings.abridged) == (["fmt/354"], readings.full)
    assert comparer.read("book.pdf", data, limits=limits).abridged is None


def test_literals_that_overlap_are_all_found_once():
    chance = random.Random(2)
    for _ in range(200):
        words = [bytes(chance.choices(b"ab", k=chance.randint(3, 6))) for _ in range(4)]
        patterns = {(words[0],), (words[1],), tuple(set(words[1:]))}
        data = bytes(chance.choices(b"abbac", k=80))
        expected = [
            (pattern, end)
            for pattern in patterns
            for literal in pattern
            for end in range(len(data) + 1)
            if data.endswith(literal, 0, end)
        ]
        assert sorted(LiteralSearch(patterns).find(data, 1000)) == sorted(expected)
    assert LiteralSearch([]).find(data, 1000) == []


def test_containers_are_read_in_full(comparer):
    readings = comparer.read("report.docx", samples.docx(more={"picture": NOISE}))
    assert (readings.puids, readings.abridged) == (["fmt/412"], None)


def test_evidence_that_cannot_be_traced_to_the_file_is_refused():
    abridgement = Abridgement([(0, b"head"), (100, b"middle"), (103, b"dle and end")], b"#", 2, 99)
    assert abridgement.data == b"head##middle and end"
    basis = "extension match 3; byte match at [[0 4] [6 6]] (signature 1/2); byte match at 17, 3"
    assert abridgement.original_basis(basis) == basis.replace("[6", "[100").replace("17,", "111,")
    for doubtful in ("byte match at 3, 2", "byte match near 7"):
        with pytest.raises(ValueError, match=r"not the file's|unknown form"):
            abridgement.original_basis(doubtful)
