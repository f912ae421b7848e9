"""Export a row for each file, safe to open in a spreadsheet."""

import codecs
import csv
import itertools
import posixpath
from collections.abc import Callable, Iterable, Sequence
from typing import BinaryIO
from urllib.parse import quote_from_bytes

from premisagent.model import bucket_paths, notes, paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.format_plan import Advice
from premisagent.model.record import EventType, File
from premisagent.model.text import readable
from premisagent.model.times import SECOND, instant
from premisagent.reports.export.checksum_lists import digest_of
from premisagent.reports.file_with_record import Item
from premisagent.store.collection.collection import Collection

_DROID = (
    "ID PARENT_ID URI FILE_PATH NAME METHOD STATUS SIZE TYPE EXT LAST_MODIFIED EXTENSION_MISMATCH "
    "{}_HASH FORMAT_COUNT PUID MIME_TYPE FORMAT_NAME FORMAT_VERSION"
)
_DROID_FOLDER = ("", "Done", "", "Folder", "", "", "false", *[""] * 6)
"""A folder's cells, from METHOD on."""


def row_writer(out: BinaryIO) -> Callable[[Iterable[object]], None]:
    """Return what writes a row, with an apostrophe before text that would run as a formula."""
    writer = csv.writer(codecs.getwriter("utf-8")(out, "replace"), quoting=csv.QUOTE_NONNUMERIC)

    def safe(cell: object) -> object:
        is_formula = isinstance(cell, str) and (
            cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r"))
        )
        return f"'{cell}" if is_formula else cell

    return lambda cells: writer.writerow(map(safe, cells))


def write_csv(
    items: Iterable[Item],
    collection: Collection,
    algorithms: Sequence[Algorithm],
    out: BinaryIO,
) -> None:
    write = row_writer(out)
    write(
        (
            *("path", "state", "size", "modified", *algorithms),
            *("puid", "format", "mime", "remarks", "risk", "last_checked", "iri", "uri"),
            *("verdict", "verdict_detail", "cut_short", "standing"),
        )
    )
    for item in items:
        entry, listed = item.entry, item.listed
        checked = instant(int(listed.checked_at * SECOND)) if listed.checked_at else ""
        write(
            (
                *(readable(entry.path), entry.state, entry.size, entry.modified),
                *(listed.entry and digest_of(item, each) for each in algorithms),
                *(entry.puid, entry.format, entry.mime, entry.remarks),
                collection.format_plan.get(entry.puid, Advice()).risk,
                *(checked, entry.iri, collection.location(entry.path, entry.iri).uri),
                *(*listed.verdict, entry.cut_short, listed.state.value),
            )
        )


def write_droid(items: Iterable[Item], root: bytes, algorithm: Algorithm, out: BinaryIO) -> None:
    """Write what DROID exports with one row for each format."""
    write, numbers = row_writer(out), itertools.count(1)
    write(_DROID.format(algorithm.upper()).split())
    folders: dict[bytes, int] = {}

    def start(path: bytes, number: int, slash: str) -> tuple[object, ...]:
        where = paths.absolute(root, path)
        parent = folders[paths.split(path)[0]] if path else ""
        uri = f"file:{quote_from_bytes(where)}{slash}"
        if bucket_paths.is_bucket(where):
            uri, where = bucket_paths.uri_of(where) + slash, bucket_paths.address_of(where)
        return number, parent, uri, readable(where), readable(posixpath.basename(where))

    for item in items:
        entry, file = item.entry, item.record.file
        for folder in () if entry.folder in folders else paths.descent(entry.folder):
            if folder not in folders:
                folders[folder] = next(numbers)
                write((*start(folder, folders[folder], "/"), *_DROID_FOLDER))
        known = [each for each in file.formats if each.puid]
        row = (
            *start(entry.path, next(numbers), ""),
            _method(file) if known else "",
            "Not found" if entry.state == "missing" else "Done",
            *(entry.size, "File", posixpath.splitext(readable(entry.name))[1][1:].lower()),
            *(entry.modified[:19], str("mismatch" in entry.remarks).lower()),
            *(digest_of(item, algorithm), len(known)),
        )
        for tail in [(f.puid, file.mime, f.label, f.version) for f in known] or [("",) * 4]:
            write((*row, *tail))


def _method(file: File) -> str:
    """Return DROID's word for the latest identification that found the file's formats."""
    puids = {each.puid for each in file.formats if not each.guessed}
    events = reversed(file.events_of(EventType.FORMAT_IDENTIFICATION))
    found = (notes.evidence_in(event.notes).items() for event in events)
    said = ("; ".join(basis for puid, basis in each if puid in puids) for each in found)
    return notes.method_of(next(filter(None, said), ""))
