"""Read manifests with a file on each line: md5sum and the like, BSD tags, SFV and hashdeep."""

import re
from collections.abc import Iterator

from premisagent.manifests.claims import (
    Claim,
    Manifest,
    ManifestError,
    claim,
    is_digest,
    mentioned,
    resembles_digest,
)
from premisagent.model.algorithms import Algorithm, spelled

_TAGGED = re.compile(r"([A-Za-z][\w/-]{0,15}) ?\((.*)\) ?= ?(\S+)\s*", re.DOTALL)
_DIGEST_FIRST = re.compile(r"(\S+)(?: [ *]|\t\*?|[ \xa0]\xa0?)(.*)", re.DOTALL)
_POWERSHELL = re.compile(r"(\w{3,9}) +([0-9A-F]{32,}) +(.*)")
_ESCAPES = {"\\n": "\n", "\\r": "\r", "\\\\": "\\"}
_HEADING = re.compile(r"\s*(?:Algorithm +Hash +Path|-+ +-+ +-+)\s*")


def read_lines(text: str, hint: Algorithm | None) -> Manifest:
    return Manifest([_claim(number, line, hint) for number, line in _content_lines(text)])


def read_hashdeep(text: str) -> Manifest:
    manifest, columns = Manifest(), ["filename"]
    for number, line in _content_lines(text):
        if line.startswith("%%%%"):
            if "," in line.rstrip(", "):
                columns = line[4:].strip(", ").split(",")
                if columns[-1] != "filename" or not any(map(spelled, columns)):
                    raise ManifestError(number, "the columns have no known algorithm, or no name")
            continue
        cells = line.split(",", len(columns) - 1)
        if len(cells) != len(columns) or len(columns) == 1:
            raise ManifestError(number, f"it does not have the columns {','.join(columns)}")
        for column, cell in zip(columns, cells, strict=True):
            if algorithm := spelled(column):
                manifest.claims.append(claim(number, cells[-1], cell.strip(), algorithm))
    return manifest


def read_lone_digest(text: str, name: str, hint: Algorithm | None) -> Manifest | None:
    """Read a `NAME.md5` that holds nothing but a digest, as typed or as certutil prints it."""
    lines = list(_content_lines(text[:4096]))
    if len(lines) == 3 and lines[2][1].startswith("CertUtil"):
        hint, lines = (
            mentioned(lines[0][1].split()[0]),
            [(lines[1][0], lines[1][1].replace(" ", ""))],
        )
    if len(lines) != 1:
        return None
    number, line = lines[0]
    value = re.sub(r"\s+\*?-$", "", line.strip())  # the name that md5sum gives standard input
    if not (is_digest(value) or (resembles_digest(value) and value.isalnum())):
        return None
    described = name.removesuffix(".txt").rpartition(".")[0]
    return Manifest([claim(number, described, value, None, hint)], about_one_file=True)


def _content_lines(text: str) -> Iterator[tuple[int, str]]:
    signed = False
    for number, line in enumerate(text.split("\0" if "\0" in text else "\n"), 1):
        if line.startswith("-----BEGIN PGP SIGNED"):
            signed = True
        elif signed and line.startswith("-----BEGIN PGP SIGNATURE"):
            return
        elif signed and line.startswith("Hash:"):
            continue
        elif (
            line.strip()
            and not line.lstrip().startswith(("#", ";"))
            and not _HEADING.fullmatch(line)
        ):
            yield number, line


def _claim(number: int, line: str, hint: Algorithm | None) -> Claim:
    line = line.lstrip()
    if line.startswith("\\"):  # coreutils marks a line whose name has escapes
        line = re.sub(r"\\[nr\\]", lambda match: _ESCAPES[match[0]], line[1:])
    plain = _DIGEST_FIRST.fullmatch(line)
    if plain and is_digest(plain[1]) and len(plain[1]) > 8:
        return claim(number, plain[2], plain[1], None, hint)
    if tagged := _TAGGED.fullmatch(line):
        if (algorithm := spelled(tagged[1])) is None:
            raise ManifestError(number, f"the algorithm {tagged[1]} is not supported")
        return claim(number, tagged[2], tagged[3], algorithm)
    if (listed := _POWERSHELL.fullmatch(line)) and (algorithm := spelled(listed[1])):
        return claim(number, listed[3].rstrip(), listed[2], algorithm)
    *before, last = line.rsplit(None, 1)
    if before and is_digest(last) and not (plain and resembles_digest(plain[1])):
        return claim(number, before[0].removesuffix(":"), last, None, hint)
    if plain and (is_digest(plain[1]) or resembles_digest(plain[1])):
        return claim(number, plain[2], plain[1], None, hint)
    raise ManifestError(number, f"{line[:80]!r} is not a digest and a file's name")
