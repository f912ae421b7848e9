"""Paths below a root: relative byte strings, of which the root itself is the empty one."""

import os
from collections.abc import Iterator

as_text = os.fsdecode
as_bytes = os.fsencode


def join(folder: bytes, name: bytes) -> bytes:
    return folder + b"/" + name if folder else name


def split(path: bytes) -> tuple[bytes, bytes]:
    folder, _, name = path.rpartition(b"/")
    return folder, name


def absolute(root: bytes, path: bytes) -> bytes:
    return root.rstrip(b"/") + b"/" + path if path else root


def relative(path: bytes, folder: bytes) -> bytes | None:
    """Return `path` as seen from `folder`, or None if it lies outside."""
    if path == folder:
        return b""
    prefix = folder.rstrip(b"/") + b"/" if folder else b""
    return path[len(prefix) :] if path.startswith(prefix) else None


def descent(folder: bytes) -> Iterator[bytes]:
    """Yield the root, each folder on the way down, and `folder`."""
    path = b""
    yield path
    for name in filter(None, folder.split(b"/")):
        path = join(path, name)
        yield path
