"""Read manifests with a file on each line: md5sum and the like, BSD tags, SFV and hashdeep."""

import re
from collections.abc import Iterator

from premisagent.manifests.algorithm_names import mentioned
from premisagent.manifests.claims import (
    BASE64,
    Manifest,
    ManifestError,
    byte_swapped,
    is_digest,
    is_hex_or_base64,
    resembles_digest,
)
from premisagent.manifests.name_first import Line, is_comment, read_name_first
from premisagent.model.algorithms import Algorithm, spelled

_LONG = r"[0-9a-fA-F]{32,128}"
_VALUE = rf"(?P<value>[0-9a-fA-F]{{8,128}}|{BASE64})"
_TIME = r"\d{4}(?::\d\d){5}"


def _layout(before_name: str, after_name: str = "") -> re.Pattern[str]:
    return re.compile(f"{before_name}(?P<name>.+){after_name}", re.DOTALL | re.ASCII)


_TAGGED = _layout(r"(?P<label>[A-Za-z][\w/-]{0,19}) {0,8}\(", r"\) ?= ?(?P<value>\S+)\s*")
_UNIVERSAL = _layout(r"(?P<value>[0-9a-f]{40,128}) U")
_BITS = _layout(r"[0-9a-f]{40,128} \^")
# What no other layout can be taken for. md5deep has a size with -z, a time with -t, commas with -c,
# and with -Z a digest of the first 512 bytes.
_UNMISTAKABLE = (
    _layout(rf"\d+(?:  |, )(?P<value>{_LONG})(?: {_TIME})?(?:  | \*)"),
    _layout(rf"\d+, (?P<value>{_LONG})(?:,{_TIME})?,"),
    _layout(rf"(?P<value>{_LONG})(?: {_TIME} [ *]|,{_TIME},)"),
    _layout(rf"\d+\t{_LONG}\t(?P<value>{_LONG})\t"),
    _layout(r"(?P<value>\w+) \?(?P<label>[\w/-]{1,20})\*"),  # ExactFile and TeraCopy
    _layout(r"(?P<label>XXH3)_(?P<value>\w+) [ *]"),
    _layout(rf"{_VALUE} [ *]"),
    _TAGGED,
)
_DIGEST_FIRST = re.compile(r"(\S+)(?: [ *]|\t\*?|[ \xa0]\xa0?)(.*)", re.DOTALL)
_POWERSHELL = re.compile(r"(\w{3,9}) +([0-9A-F]{32,}) +(.*)")
_ESCAPES = {"\\n": "\n", "\\r": "\r", "\\\\": "\\"}
_HEADING = re.compile(r"\s*(?:Algorithm +Hash +Path|-+ +-+ +-+)\s*")
_TERACOPY = re.compile(r"^; *(\S+) checksums created by TeraCopy", re.MULTILINE | re.IGNORECASE)
# rclone shows a control character in a name as its picture.
_PICTURES = {0x2400 + code: code for code in range(1, 0x20)} | {0x2421: 0x7F}


def read_uniform(text: str) -> Manifest | None:
    """Read a list whose lines all have a layout that a table cannot have; None for any other."""
    manifest = _with_heading(text)
    lines = _with_digests(text, manifest)
    if lines and all(_UNIVERSAL.fullmatch(_unescaped(line)) for _, line in lines):
        for number, line in lines:
            value, _, name = _unescaped(line).partition(" U")
            manifest.add(
                number, name, value, None, other_names=("U" + name,), converts_line_ends=True
            )
        return manifest
    if lines and all(_BITS.fullmatch(_unescaped(line)) for _, line in lines):
        raise ManifestError(lines[0][0], "`shasum -0` makes digests of bits, and not of files")
    if not all(_unmistakable(line) for _, line in lines):
        return None
    for number, line in lines:
        _add(manifest, number, line)
    return manifest


def read_lines(text: str) -> Manifest:
    manifest = _with_heading(text)
    lines = _with_digests(text, manifest)
    if not read_name_first(manifest, list(_lines(text))):
        for number, line in lines:
            _add(manifest, number, line)
    return manifest


def read_hashdeep(text: str) -> Manifest:
    manifest, columns = Manifest(), ["filename"]
    for number, line in _lines(text):
        if line.startswith("%%%%"):
            if "," in line.rstrip(", "):
                columns = line[4:].strip(", ").split(",")
                if columns[-1] != "filename" or not any(map(spelled, columns)):
                    raise ManifestError(number, "the columns have no known algorithm, or no name")
        elif not is_comment(line):
            cells = line.split(",", len(columns) - 1)
            if len(cells) != len(columns) or len(columns) == 1:
                raise ManifestError(number, f"it does not have the columns {','.join(columns)}")
            for column, cell in zip(columns, cells, strict=True):
                if algorithm := spelled(column):
                    manifest.add(number, cells[-1], cell.strip(), algorithm)
    return manifest


def read_lone_digest(text: str, name: str) -> Manifest | None:
    """Read a `NAME.md5` that holds nothing but a digest, as typed or as certutil prints it."""
    lines, stated = [each for each in _lines(text[:4096]) if not is_comment(each[1])], None
    if len(lines) == 3 and lines[2][1].startswith("CertUtil"):
        stated = mentioned(lines[0][1].split()[0])
        lines = [(lines[1][0], lines[1][1].replace(" ", ""))]
    if len(lines) != 1 or len(text) > 4096:
        return None
    number, line = lines[0]
    value = re.sub(r"\s+\*?-$", "", line.strip())  # the name that md5sum gives standard input
    if not (is_digest(value) or (resembles_digest(value) and value.isalnum())):
        return None
    described = name.removesuffix(".txt").rpartition(".")[0]
    if not described and _unmistakable(line):
        return None
    manifest = Manifest(about_one_file=True)
    manifest.add(number, described, value, stated)
    return manifest


def _with_heading(text: str) -> Manifest:
    # TeraCopy has called its lists .md5 whatever their algorithm.
    heading = _TERACOPY.search(text[:1000])
    return Manifest(hint=spelled(heading[1]), has_heading=True) if heading else Manifest()


def _lines(text: str) -> Iterator[Line]:
    signed = False
    for number, line in enumerate(text.split("\0" if "\0" in text else "\n"), 1):
        if line.startswith("-----BEGIN PGP SIGNED"):
            signed = True
        elif signed and line.startswith("-----BEGIN PGP SIGNATURE"):
            return
        elif signed and line.startswith("Hash:"):
            continue
        elif line.strip() and not _HEADING.fullmatch(line):
            yield number, line


def _with_digests(text: str, manifest: Manifest) -> list[Line]:
    """Return the lines that are no comments, and note those where rclone had no digest to give."""
    lines, found = list(_lines(text)), []
    first_words = (line.partition("  ")[0] for _, line in lines)
    width = next(map(len, filter(is_digest, first_words)), 0)
    for number, line in lines:
        start, name = line[: width + 2], line[width + 2 :]
        is_blank = start.strip(" ") in ("", "ERROR", "UNSUPPORTED") and start.endswith("  ")
        if width and name and is_blank:
            manifest.without_digest.append((number, name))
        elif not is_comment(line):
            found.append((number, line))
    return found


def _unescaped(line: str) -> str:
    line = line.lstrip()
    if line.startswith("\\"):  # coreutils marks a line whose name has escapes
        return re.sub(r"\\[nr\\]", lambda match: _ESCAPES[match[0]], line[1:])
    return line


def _unmistakable(line: str) -> re.Match[str] | None:
    line = _unescaped(line)
    for layout in _UNMISTAKABLE:
        match = layout.fullmatch(line)
        if match and ("label" in layout.groupindex or is_hex_or_base64(match["value"])):
            return match
    return None


def _add(manifest: Manifest, number: int, line: str) -> None:
    if match := _unmistakable(line):
        name, value, label = match["name"], match["value"], match.groupdict().get("label", "")
        if label.startswith("XXH") and label.endswith("_LE"):
            value, label = byte_swapped(value), label.removesuffix("_LE")
        with_controls = name if name.isascii() else name.translate(_PICTURES)
        others = (with_controls,) if with_controls != name else ()
        manifest.add_labelled(number, name, value, label, other_names=others)
    else:
        manifest.add(number, *_loosely(number, _unescaped(line)))


def _loosely(number: int, line: str) -> tuple[str, str, Algorithm | None]:
    """Return the name, the digest and the algorithm of a line as a person may have typed it."""
    plain = _DIGEST_FIRST.fullmatch(line)
    if plain and is_digest(plain[1]) and len(plain[1]) > 16:
        return plain[2], plain[1], None
    if (listed := _POWERSHELL.fullmatch(line)) and (algorithm := spelled(listed[1])):
        return listed[3].rstrip(), listed[2], algorithm
    *before, last = line.rsplit(None, 1) or [""]
    if before and is_digest(last) and not (plain and resembles_digest(plain[1])):
        return before[0].removesuffix(":"), last, None
    if plain and (is_digest(plain[1]) or resembles_digest(plain[1])):
        return plain[2], plain[1], None
    raise ManifestError(number, f"{line[:80]!r} is not a digest and a file's name")
