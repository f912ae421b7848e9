"""What a WebP file's chunks say of its coding, which Pillow does not tell."""

from collections.abc import Iterator
from typing import BinaryIO

from premisagent.examine.extract.findings import size_of

_CODINGS = {b"VP8 ": "WebP lossy", b"VP8L": "WebP lossless"}


def coding(file: BinaryIO) -> tuple[str | None, bool]:
    """Return the compression, unless frames differ in it, and whether there is alpha."""
    chunks = list(_chunks(file))
    codings = {_CODINGS[kind] for kind, _ in chunks if kind in _CODINGS}
    kind, data = chunks[0] if chunks else (b"", b"")
    flags = {b"VP8X": data[:1], b"VP8L": data[4:5]}.get(kind, b"")
    return codings.pop() if len(codings) == 1 else None, bool(int.from_bytes(flags) & 0x10)


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    file.seek(4)
    at, end = 12, 8 + int.from_bytes(file.read(4), "little")
    if end > size_of(file):
        raise ValueError("it is cut short: its header gives a larger size")
    while at + 8 <= end:
        file.seek(at)
        kind, length = file.read(4), int.from_bytes(file.read(4), "little")
        if not kind.strip(b"\0"):
            return
        yield kind, file.read(5)
        # A frame of an animation holds chunks of its own, after 16 bytes.
        at += 8 + (16 if kind == b"ANMF" else length + length % 2)
