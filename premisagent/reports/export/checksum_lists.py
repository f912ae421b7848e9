"""Export the recorded digests in the layouts of other checksum tools."""

from collections import Counter
from collections.abc import Iterable
from typing import BinaryIO

from premisagent.model.algorithms import Algorithm
from premisagent.model.paths import relative
from premisagent.reports.file_with_record import Item

HASHDEEP_ALGORITHMS = (Algorithm.SHA256, Algorithm.SHA1, Algorithm.MD5)
LeftOut = Counter[str]
"""How many files a listing lacks, by the reason."""


def digest_of(item: Item, algorithm: Algorithm) -> str | None:
    kind, _, value = item.entry.digest.partition(":")
    if kind == algorithm:
        return value
    fixities = item.record.file.fixities
    return next((each.value.lower() for each in fixities if each.algorithm is algorithm), None)


def write_sums(items: Iterable[Item], algorithm: Algorithm, out: BinaryIO) -> LeftOut:
    left_out = LeftOut()
    for item in items:
        if digest := _digest(item, algorithm, left_out):
            path = item.entry.path
            escaped = path.replace(b"\\", b"\\\\").replace(b"\n", b"\\n").replace(b"\r", b"\\r")
            mark = b"\\" if escaped != path else b""
            # The name "-" would stand for standard input.
            out.write(b"%s%s  %s\n" % (mark, digest, b"./-" if path == b"-" else escaped))
    return left_out


def write_hashdeep(items: Iterable[Item], algorithm: Algorithm, out: BinaryIO) -> LeftOut:
    left_out = LeftOut()
    out.write(f"%%%% HASHDEEP-1.0\n%%%% size,{algorithm},filename\n".encode())
    for item in items:
        if b"\n" in item.entry.path or item.entry.path.endswith(b"\r"):
            left_out["hashdeep cannot hold a line break in a name"] += 1
        elif item.entry.size is None:
            left_out["the size is not known"] += 1
        elif digest := _digest(item, algorithm, left_out):
            out.write(b"%d,%s,./%s\n" % (item.entry.size, digest, item.entry.path))
    return left_out


def write_bag_manifest(
    items: Iterable[Item], algorithm: Algorithm, payload: bytes, out: BinaryIO
) -> LeftOut:
    """List what is below the folder `payload` as a bag's `data`."""
    left_out = LeftOut()
    for item in items:
        path = relative(item.entry.path, payload)
        if path is not None and (digest := _digest(item, algorithm, left_out)):
            path = (path or item.entry.name).replace(b"%", b"%25")
            path = path.replace(b"\n", b"%0A").replace(b"\r", b"%0D")
            out.write(b"%s  data/%s\n" % (digest, path))
    return left_out


def _digest(item: Item, algorithm: Algorithm, left_out: LeftOut) -> bytes:
    value = digest_of(item, algorithm)
    if value is None:
        left_out[f"no {algorithm} is recorded; `scan --algorithm {algorithm}` adds it"] += 1
    return (value or "").encode()
