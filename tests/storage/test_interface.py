"""What any storage must do."""

import random
from contextlib import closing

import pytest

from premisagent.model.facts import Kind, size_in
from premisagent.storage.interface import has_file, read_start

NAMES = [b"plain.txt", b"with space", b"-dash", b"new\nline", "caf\u00e9".encode(), b"100%25", b"*"]


def content(file, uncached=False):
    return b"".join(file.chunks(file.stat(), uncached=uncached, keep=lambda: False))


def test_listing_has_files_and_folders_of_one_level(stock):
    for path in (b"a", b"box/b", b"box/deep/c", b"boxes/d"):
        stock.put(path, path)
    top, box = stock.storage.list(b""), stock.storage.list(b"box")
    assert (set(top.files), top.folders) == ({b"a"}, {b"box", b"boxes"})
    assert (set(box.files), box.folders) == ({b"b"}, {b"deep"})
    assert stock.storage.names(b"box") == {b"b", b"deep"}
    assert top.errors == box.errors == {}


def test_listing_can_be_narrowed_to_some_names(stock):
    for path in (b"a", b"ab", b"box/c"):
        stock.put(path, path)
    assert sorted(stock.storage.list(b"", (b"a", b"box", b"absent")).names) == [b"a", b"box"]


@pytest.mark.parametrize("folder", [b"absent", b"absent/deeper", b"file"])
def test_what_is_no_folder_lists_as_empty(stock, folder):
    stock.put(b"file", b"x")
    assert stock.storage.list(folder).names == []
    assert stock.storage.names(folder) == set()


@pytest.mark.parametrize("name", NAMES)
def test_listing_stat_and_open_file_agree(stock, name):
    path = b"box/" + name
    stock.put(path, b"12345")
    stamp, stat = stock.storage.list(b"box").files[name], stock.storage.stat(path)
    assert (stat.kind, stat.size, stat.stamp, size_in(stamp)) == (Kind.FILE, 5, stamp, 5)
    with closing(stock.storage.open(path)) as file:
        with_acl = stat._replace(access=stat.access._replace(acl=file.stat().access.acl))
        assert (file.stat(), content(file)) == (with_acl, b"12345")


def test_stat_tells_folders_from_nothing(stock):
    stock.put(b"box/a", b"x")
    assert stock.storage.stat(b"").kind is stock.storage.stat(b"box").kind is Kind.FOLDER
    assert [stock.storage.stat(path) for path in (b"bo", b"box/b", b"box/a/c")] == [None] * 3
    assert [has_file(stock.storage, path) for path in (b"box", b"box/a")] == [False, True]


@pytest.mark.parametrize("path", [b"absent", b"box", b"box/a/c"])
def test_only_a_file_can_be_opened(stock, path):
    stock.put(b"box/a", b"x")
    with pytest.raises(FileNotFoundError):
        stock.storage.open(path)


@pytest.mark.parametrize("size", [0, 1, 1 << 20, (3 << 20) + 7])
@pytest.mark.parametrize("uncached", [False, True])
def test_content_can_be_read_again_and_in_parts(stock, size, uncached):
    data = random.Random(size).randbytes(size)
    stock.put(b"a", data)
    with closing(stock.storage.open(b"a")) as file:
        file.will_read(file.stat(), uncached=uncached)
        assert content(file, uncached) == content(file, uncached) == data
        assert (file.read(9, size // 2), file.read(9, size)) == (data[size // 2 :][:9], b"")
        with open(file.fileno(), "rb", closefd=False) as stream:
            assert stream.read() == data
    assert read_start(stock.storage, b"a", 100) == data[:100]


def test_stamp_changes_with_the_bytes_and_not_with_reading(stock):
    stock.put(b"a", b"first")
    before = stock.storage.stat(b"a").stamp
    read_start(stock.storage, b"a", 100)
    assert stock.storage.stat(b"a").stamp == before
    stock.put(b"a", b"other")
    assert stock.storage.stat(b"a").stamp != before


def test_open_file_never_gives_the_bytes_of_its_replacement(stock):
    stock.put(b"a", b"first")
    with closing(stock.storage.open(b"a")) as file:
        stock.put(b"a", b"other")
        assert content(file) == b"first"


def test_removed_file_is_gone_at_once(stock):
    stock.put(b"a", b"x"), stock.put(b"b", b"x"), stock.remove(b"a")
    assert (stock.storage.stat(b"a"), stock.storage.names(b"")) == (None, {b"b"})
