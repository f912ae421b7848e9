"""A large file is read once, and leaves no trace in the page cache."""

import contextlib
import os
import random

import pytest

from premisagent.examine.workers.pool import Pool
from premisagent.model.algorithms import Algorithm
from premisagent.model.facts import Extra, Job
from premisagent.storage.descriptors import closing
from premisagent.storage.local.content import LocalFile
from premisagent.storage.local.page_cache import PageCacheUse
from scripts.benchmarks import masters
from tests.support import samples
from tests.support.commands import spawn
from tests.support.files import put, sidecar
from tests.support.page_cache import cached, evict

MIB = 1 << 20
NOISE = random.Random(0).randbytes(MIB)


def job(path, **more):
    more = {"engines_if_same": ("siegfried",)} | more
    return Job(bytes(path.parent), path.name.encode(), 0, (Algorithm.SHA256,), **more)


def book(path, mebibytes=18):
    """Return where its claim to be PDF/A starts."""
    data = samples.pdf(streams=[NOISE * mebibytes, samples.PDFA_XMP, NOISE * mebibytes])
    put(path, data)
    return data.index(b"xmlns:pdfaid")


@contextlib.contextmanager
def cache_use(descriptor):
    use = PageCacheUse(descriptor)
    yield use
    use.drop()


def test_large_file_is_read_once_and_keeps_its_atime(root):
    pytest.importorskip("ahocorasick_rs")
    depth = book(file := root / "book.pdf")
    os.utime(file, (1, 2))
    with Pool(1) as pool:
        (answer,) = pool.examine(job(file)).identifications
        assert pool.bytes_read == file.stat().st_size
    (match,) = answer.matches
    assert (match.format.puid, f"[{depth} " in match.basis) == ("fmt/354", True)
    assert file.stat().st_atime == 1


def test_file_that_differs_from_its_record_is_identified_from_the_second_reading(root, warm_pool):
    pytest.importorskip("ahocorasick_rs")
    book(file := root / "book.pdf")
    os.utime(file, (1, 2))
    changed = job(
        file,
        expected=frozenset({(Algorithm.SHA256, "0" * 64)}),
        engines_if_same=(),
        engines_if_different=("siegfried",),
    )
    (answer,) = warm_pool.examine(changed).identifications
    assert ([match.format.puid for match in answer.matches], file.stat().st_atime) == (
        ["fmt/354"],
        1,
    )


@pytest.mark.parametrize(
    "fault",
    [
        "sys.modules['ahocorasick_rs'] = None",
        "import ahocorasick_rs; ahocorasick_rs.BytesAhoCorasick = None",
    ],
)
def test_without_the_search_library_the_record_is_the_same(root, faults, fault):
    depth = book(file := root / "book.pdf", 3)
    result = spawn("scan", root, "--quiet", env=faults.in_worker(fault))
    assert (result.code, result.err) == (0, "")
    assert f"fmt/354: extension match pdf; byte match at [[0 8] [{depth} " in (
        sidecar(file).read_text()
    )


def test_masters_of_the_benchmark_are_sound(root, warm_pool):
    found = {}
    for path in masters.make(root / "masters", 28 * MIB, 1):
        facts = warm_pool.examine(job(path, extras=(Extra.PROPERTIES,)))
        (extraction,) = facts.extractions
        found[facts.identifications[0].matches[0].format.puid] = extraction.complaints
    assert found == dict.fromkeys(["fmt/353", "fmt/704", "fmt/354", "x-fmt/384"], ())


@pytest.mark.parametrize(
    ("start", "mebibytes"), [(b"II*\0", 1), (b"II*\0", 41), (b"PK\3\4", 41)], ids=str
)
def test_reading_leaves_the_page_cache_as_it_was(root, warm_pool, start, mebibytes):
    file = put(root / "master", start + NOISE * mebibytes)
    whole = cached(file)
    warm_pool.examine(job(file))
    assert cached(file) == whole
    evict(file)
    warm_pool.examine(job(file))
    assert cached(file) == 0


def test_part_that_was_cached_stays(root, warm_pool):
    file = put(root / "master", NOISE * 40)
    evict(file, 16 * MIB)
    warm_pool.examine(job(file))
    assert cached(file) == 16 * MIB


def test_reader_who_may_not_see_the_cache_drops_what_it_read(root):
    if os.geteuid() != 0:
        pytest.skip("only root can act as another user")
    file = put(root / "master", NOISE * 9)
    evict(file)
    with closing(os.open(file, os.O_RDONLY)) as descriptor, cache_use(descriptor) as use:
        os.seteuid(65534)
        try:
            use.begin(LocalFile(descriptor).stat(), uncached=False)
        finally:
            os.seteuid(0)
        file.read_bytes()
    assert cached(file) == 0


def test_pages_are_dropped_while_the_reading_goes_on(root):
    file = put(root / "master", NOISE * 24)
    with closing(os.open(file, os.O_RDONLY)) as descriptor, cache_use(descriptor) as use:
        evict(file)
        use.begin(LocalFile(descriptor).stat(), uncached=False)
        file.read_bytes()
        use.advance(8 * MIB, hold=True)
        assert cached(file) == 24 * MIB
        use.advance(8 * MIB)
        assert cached(file) == 8 * MIB
