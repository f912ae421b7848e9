"""What the local file system has besides files and folders."""

import os
from contextlib import closing

import pytest

from premisagent.model.facts import Kind


def test_links_and_pipes_are_named_and_never_opened(local_stock, root):
    storage = local_stock.storage
    local_stock.put(b"box/a", b"x")
    (root / "link").symlink_to("box/a"), (root / "way").symlink_to("box"), os.mkfifo(root / "pipe")
    kinds = {b"box": Kind.FOLDER, b"link": Kind.LINK, b"way": Kind.LINK, b"pipe": Kind.PIPE}
    assert storage.list(b"").others == kinds
    assert (storage.stat(b"way/a"), storage.list(b"way").names) == (None, [])
    for path in (b"link", b"way/a", b"pipe"):
        with pytest.raises(FileNotFoundError):
            storage.open(path)


def test_reading_of_a_growing_file_ends(local_stock, root):
    local_stock.put(b"a", b"12345")
    with closing(local_stock.storage.open(b"a")) as file:
        before = file.stat()
        (root / "a").write_bytes(bytes(5 << 20))
        assert sum(map(len, file.chunks(before, uncached=False, keep=lambda: False))) == 6


def test_mount_points_are_those_of_this_moment(local_stock, root, mount):
    (root / "disk").mkdir()
    assert local_stock.storage.mount_points() == set()
    mount(root / "disk", "-t", "tmpfs", "none")
    assert local_stock.storage.mount_points() == {b"disk"}
