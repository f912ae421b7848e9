"""Find a missing end in an OLE2 file."""

import struct
from collections.abc import Iterator
from typing import Any

from premisagent.examine.formats.source import STEPS, Source

_MOST_SECTORS = 0xFFFFFFFA


def require_whole(source: Source) -> None:
    """Require each sector that the allocation table says is in use."""
    shift = source.number("<H", 30)
    if shift not in (9, 12):
        return
    width = 1 << shift
    source.require(width)
    tables = list(_table_sectors(source, width))
    source.require((max(tables, default=-1) + 2) * width)
    for index in reversed(range(len(tables))):
        table = source.read((tables[index] + 1) * width, width)
        if used := -(-len(table.rstrip(b"\xff")) // 4):
            last = index * width // 4 + used - 1
            # Some programs leave zeros, which no sector can have as its successor more than once.
            if table[4 * used - 8 : 4 * used] != bytes(8):
                _last_sector(source, last, width)
            return


def _table_sectors(source: Source, width: int) -> Iterator[int]:
    count, following = source.unpack("<I20xI", 44)
    sectors, seen = list(source.unpack("<109I", 76)), set()
    for _ in STEPS:
        if len(sectors) >= count or following > _MOST_SECTORS or following in seen:
            break
        seen.add(following)
        *more, following = source.unpack(f"<{width // 4}I", (following + 1) * width)
        sectors += more
    return (each for each in sectors[:count] if each <= _MOST_SECTORS)


def _last_sector(source: Source, sector: int, width: int) -> None:
    """Require as much of the last sector as its stream needs; some programs write no more."""
    start = (sector + 1) * width
    if start < source.size < start + width:
        import olefile

        try:
            opened: Any = olefile.OleFileIO(source.file)
            streams = [each for each in opened.direntries if each and not each.is_minifat]
            for stream in streams:
                at = stream.isectStart
                for _ in range(min((stream.size - 1) // width, len(opened.fat))):
                    at = opened.fat[at]
                if stream.size and at == sector:
                    source.require(start + (stream.size - 1) % width + 1)
                    return
        except (OSError, LookupError, struct.error):  # its directory is in what is missing
            pass
    source.require(start + width)
