"""Read CSV manifests, as saved by spreadsheets and by tools such as DROID and AVP Fixity."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from premisagent.manifests.claims import (
    Manifest,
    ManifestError,
    claim,
    is_digest,
    mentioned,
    resembles_digest,
)
from premisagent.model.algorithms import Algorithm, spelled

_SAMPLE_ROWS = 200
_PATHS = ("filepath", "fullpath", "relativepath", "relpath", "pathname", "path", "fullname")
_NAMES = ("filename", "file", "name", "originalname")
_FOLDERS = ("folder", "directory", "dir", "foldername", "location")
_ALGORITHMS = re.compile(r"algo|(checksum|hash|digest)(type|method)")
_DIGESTS = re.compile(r"checksum|hash|digest|fixity")
_NOT_A_NAME = re.compile(r"[\d\s.,:/+TZ-]*")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class _Columns:
    first_line: int
    """Where the data starts."""
    digests: dict[int, Algorithm | None]
    name: int
    folder: int | None = None
    algorithm: int | None = None
    headings: tuple[str, ...] = ()


def read_table(text: str, hint: Algorithm | None) -> Manifest | None:
    """Return None if the text is not a table."""
    for find_columns in (_by_headings, _by_content):
        for separator in ",\t;|":
            try:
                sample = list(itertools.islice(_rows(text, separator), _SAMPLE_ROWS))
            except ManifestError:
                continue
            columns = find_columns(sample)
            # A digest, a tab and a name is md5sum's layout, in which quotes are part of the name.
            plain = separator == "\t" and all(len(r) == 2 and is_digest(r[0]) for _, r in sample)
            if columns and not plain:
                return _read(_rows(text, separator), columns, hint)
    return None


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ManifestError(reader.line_num, f"it is not valid CSV ({error})") from None


def _heading(cell: str) -> str:
    return re.sub(r"[^a-z0-9]", "", cell.lower())


def _by_headings(sample: list[Row]) -> _Columns | None:
    for position, (line, cells) in enumerate(sample):
        if any(resembles_digest(word) for cell in cells for word in cell.split()):
            return None
        headings = [_heading(cell) for cell in cells]
        path, name, folder = (
            next((headings.index(each) for each in kinds if each in headings), None)
            for kinds in (_PATHS, _NAMES, _FOLDERS)
        )
        algorithm = next((i for i, each in enumerate(headings) if _ALGORITHMS.search(each)), None)
        below = [row for _, row in sample[position + 1 :]]
        digests = {
            index: mentioned(cell)
            for index, cell in enumerate(cells)
            if index != algorithm
            and (mentioned(cell) or _DIGESTS.search(headings[index]))
            and not _is_remark(headings[index], [_cell(row, index).strip() for row in below])
        }
        if name is None:
            name, path = path, folder
        if digests and name is not None:
            above = folder if path is None else path
            return _Columns(line + 1, digests, name, above, algorithm, tuple(headings))
    return None


def _is_remark(heading: str, values: list[str]) -> bool:
    """Tell "Checksum date" from "Checksum", whose values are errors if they are not digests."""
    bare = re.sub(rf"{_DIGESTS.pattern}|value|sum|file", "", heading)
    if not bare or spelled(bare):
        return False
    return not any(is_digest(value) and (len(value) > 8 or not value.isdigit()) for value in values)


def _by_content(sample: list[Row]) -> _Columns | None:
    def digests_in(cells: list[str]) -> set[int]:
        stripped = enumerate(map(str.strip, cells))
        return {i for i, cell in stripped if len(cell) > 8 and is_digest(cell)}

    data = [(line, cells) for line, cells in sample if len(cells) > 1 and digests_in(cells)]
    if not data:
        return None
    first_line, first = data[0]
    digests = set.intersection(*(digests_in(cells) for _, cells in data[:20])) or digests_in(first)
    algorithm = next((i for i, cell in enumerate(first) if spelled(cell)), None)
    name_scores: Counter[int] = Counter()
    for _, cells in data:
        for index, cell in enumerate(cells):
            if index not in digests and index != algorithm and cell.strip():
                is_text = not _NOT_A_NAME.fullmatch(cell)
                name_scores[index] += 1 + is_text * (
                    1 + ("." in cell) + ("/" in cell or "\\" in cell)
                )
    # What stands above the data is a title or a preamble, unless it has a damaged digest.
    for line, cells in sample:
        if line < first_line and any(resembles_digest(_cell(cells, i).strip()) for i in digests):
            first_line = line
    if not name_scores:
        return None
    name = name_scores.most_common(1)[0][0]
    return _Columns(first_line, dict.fromkeys(digests), name, algorithm=algorithm)


def _cell(cells: list[str], index: int | None) -> str:
    return cells[index] if index is not None and index < len(cells) else ""


def _read(rows: Iterator[Row], columns: _Columns, hint: Algorithm | None) -> Manifest:
    manifest, without_digest = Manifest(), []
    for line, cells in rows:
        if line < columns.first_line or _is_not_a_file(cells, columns.headings):
            continue
        name = _name(cells, columns)
        named = _cell(cells, columns.algorithm).strip()
        if named and not spelled(named):
            raise ManifestError(line, f"the algorithm {named[:40]} is not supported")
        values = {index: _cell(cells, index).strip() for index in columns.digests}
        for index, value in values.items():
            if value:
                stated = columns.digests[index] or spelled(named)
                manifest.claims.append(claim(line, name, value, stated, hint))
        if not any(values.values()):
            if any(resembles_digest(word) for cell in cells for word in re.split(r"[\s,;|]", cell)):
                raise ManifestError(line, "its digest is not in the column that the others are in")
            without_digest.append(str(line))
    if without_digest:
        lines = ", ".join(without_digest[:10]) + ", …" * (len(without_digest) > 10)
        manifest.notes.append(f"rows without a digest are passed over: line {lines}")
    return manifest


def _is_not_a_file(cells: list[str], headings: tuple[str, ...]) -> bool:
    """Pass over repeated headings, and DROID's rows for folders and for what is in archives."""
    row = dict(zip(headings, cells, strict=False))
    inside = re.match(r"(?i)\w+:(\w+:)*file:", row.get("uri", "").strip())
    is_folder = row.get("type", "").strip().lower() in ("folder", "directory")
    return bool(inside) or is_folder or tuple(map(_heading, cells)) == headings


def _name(cells: list[str], columns: _Columns) -> str:
    """Return the path, which may be in one column, or split between a folder and a name."""
    name, above = _cell(cells, columns.name), _cell(cells, columns.folder)
    if not above.strip() or above.strip().endswith(name.strip().removeprefix("'")):
        return above if above.strip() else name
    return above.strip().rstrip("/\\") + "/" + name
