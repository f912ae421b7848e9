"""Read CSV manifests, as saved by spreadsheets and by tools such as DROID and AVP Fixity."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from urllib.parse import unquote_to_bytes

from premisagent.manifests import siegfried
from premisagent.manifests.algorithm_names import mentioned, mentions_unsupported
from premisagent.manifests.claims import Manifest, ManifestError, is_digest, resembles_digest
from premisagent.model.algorithms import Algorithm, spelled
from premisagent.model.text import readable

_SAMPLE_ROWS = 200
_PATHS = ("filepath", "fullpath", "relativepath", "relpath", "pathname", "path", "fullname")
_NAMES = ("filename", "file", "name", "originalname")
_FOLDERS = ("folder", "directory", "dir", "foldername", "location")
_ALGORITHMS = re.compile(r"algo|(checksum|hash|digest)(type|method)")
_DIGESTS = re.compile(r"checksum|hash|digest|fixity")
_NOT_A_NAME = re.compile(r"[\d\s.,:/+TZ-]*")
_SWALLOWED_ROW = re.compile(r"\n.*[0-9a-fA-F]{16}")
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
    ragged: bool = False


def read_table(text: str) -> Manifest | None:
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
                manifest = _read(_rows(text, separator), columns)
                if separator == "," and not columns.headings and set(columns.digests) == {0}:
                    _allow_unquoted_names(manifest, text, likelier=columns.ragged)
                return manifest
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
        if siegfried.HEADINGS.issubset(headings):
            cells = [Algorithm.CRC32 if _heading(cell) == "crc" else cell for cell in cells]
        below = [row for _, row in sample[position + 1 :]]
        digests = {
            index: mentioned(cell)
            for index, cell in enumerate(cells)
            if index != algorithm
            and (mentioned(cell) or _DIGESTS.search(headings[index]))
            and not _is_remark(headings[index], [_cell(row, index).strip() for row in below])
        }
        supported = {i: kind for i, kind in digests.items() if not mentions_unsupported(cells[i])}
        digests = supported or digests
        if name is None:
            name, path = path, folder
        if digests and name is not None:
            above = folder if path is None else path
            return _Columns(line + 1, digests, name, above, algorithm, tuple(headings))
    return None


def _is_remark(heading: str, values: list[str]) -> bool:
    """Tell "Checksum date" from "Checksum", whose values are errors if they are not digests."""
    bare = re.sub(rf"{_DIGESTS.pattern}|value|sum|file", "", heading)
    if not bare or spelled(bare) or bare == "crc":
        return False
    return not any(is_digest(each) and (len(each) > 16 or not each.isdigit()) for each in values)


def _by_content(sample: list[Row]) -> _Columns | None:
    def digests_in(cells: list[str]) -> set[int]:
        found = {i: cell.strip() for i, cell in enumerate(cells) if is_digest(cell.strip())}
        # Beside a long digest, sixteen digits are more likely a file's number than an xxHash.
        return {i for i, cell in found.items() if len(cell) > 16} or {
            i for i, cell in found.items() if len(cell) == 16
        }

    data = [(line, cells) for line, cells in sample if len(cells) > 1 and digests_in(cells)]
    if not data:
        return None
    first_line, first = data[0]
    digests = set.intersection(*(digests_in(cells) for _, cells in data[:20])) or digests_in(first)
    algorithm = next(
        (i for i in range(len(first)) if all(spelled(_cell(row, i)) for _, row in data)), None
    )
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
    widths = {len(cells) for _, cells in data}
    in_every_row = (index for index, _ in name_scores.most_common() if index < min(widths))
    name = next(in_every_row, min(name_scores))
    return _Columns(
        first_line, dict.fromkeys(digests), name, algorithm=algorithm, ragged=len(widths) > 1
    )


def _cell(cells: list[str], index: int | None) -> str:
    return cells[index] if index is not None and index < len(cells) else ""


def _read(rows: Iterator[Row], columns: _Columns) -> Manifest:
    manifest, archives = Manifest(), set[str]()
    by_siegfried = siegfried.HEADINGS.issubset(columns.headings)
    for line, cells in rows:
        if line < columns.first_line or _is_not_a_file(cells, columns.headings):
            continue
        if not columns.headings and any(_SWALLOWED_ROW.search(cell) for cell in cells):
            raise ManifestError(line, "a quotation mark is not closed, and takes in other rows")
        name = _exact(_name(cells, columns), cells, columns.headings)
        named = _cell(cells, columns.algorithm).strip()
        if named and not spelled(named):
            manifest.unsupported.append((line, name, named))
            continue
        is_member = by_siegfried and siegfried.is_member(name, " ".join(cells), archives)
        values = {index: _cell(cells, index).strip() for index in columns.digests}
        for index, value in values.items():
            if value:
                stated = columns.digests[index] or spelled(named)
                manifest.add(line, name, value, stated, column=index, if_present=is_member)
        if not any(values.values()) and not is_member:
            if any(resembles_digest(word) for cell in cells for word in re.split(r"[\s,;|]", cell)):
                raise ManifestError(line, "its digest is not in the column that the others are in")
            manifest.without_digest.append((line, name))
    return manifest


def _allow_unquoted_names(manifest: Manifest, text: str, *, likelier: bool) -> None:
    """`md5deep -c` quotes nothing, so all that follows the digest may be the name."""
    lines = re.split(r"\r\n|\r|\n", text)
    for index, claim in enumerate(manifest.claims):
        value, _, rest = lines[claim.line - 1].partition(",")
        if value.lower() == claim.value and rest != claim.name:
            is_name = likelier and not rest.startswith('"')
            first, second = (rest, claim.name) if is_name else (claim.name, rest)
            manifest.claims[index] = replace(claim, name=first, other_names=(second,))


def _is_not_a_file(cells: list[str], headings: tuple[str, ...]) -> bool:
    """Pass over repeated headings, and DROID's rows for folders and for what is in archives."""
    row = dict(zip(headings, cells, strict=False))
    inside = re.match(r"(?i)\w+:(\w+:)*file:", row.get("uri", "").strip())
    is_folder = row.get("type", "").strip().lower() in ("folder", "directory")
    return bool(inside) or is_folder or tuple(map(_heading, cells)) == headings


def _name(cells: list[str], columns: _Columns) -> str:
    """Return the path, which may be in one column, or split between a folder and a name."""
    name, above = _cell(cells, columns.name), _cell(cells, columns.folder)
    if columns.folder is None or not above.strip():
        return name
    if columns.headings[columns.folder] in (*_PATHS, "location"):
        path = "/" + above.replace("\\", "/")
        own = name.replace("\\", "/")
        ends = (own, own.strip(), own.removeprefix("'"))
        if any(each.endswith("/" + end) for each in (path, path.rstrip()) for end in ends):
            return above
    return above.strip().rstrip("/\\") + "/" + name


def _exact(name: str, cells: list[str], headings: tuple[str, ...]) -> str:
    """Take from a `file:` URI in the same row the bytes that a spreadsheet's cell cannot hold."""
    uri = _cell(cells, headings.index("uri")) if "uri" in headings else ""
    if not uri.startswith("file:/"):
        return name
    path = unquote_to_bytes(re.sub(r"^file:(//[^/]*)?", "", uri).encode(errors="surrogateescape"))
    tail = b"/".join(path.split(b"/")[-name.count("/") - 1 :])
    shown = readable(tail).replace("\r\n", "\n").replace("\n\ufeff", "\n")
    return tail.decode(errors="surrogateescape") if name in (shown, "'" + shown) else name
