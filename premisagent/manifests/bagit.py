"""Read the tag files of a BagIt bag (RFC 8493, and the drafts from 0.93 on)."""

import codecs
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from premisagent.manifests.claims import Claim, ManifestError, claim
from premisagent.model.algorithms import Algorithm
from premisagent.model.errors import UsageError

MANIFEST = re.compile(rb"(tag)?manifest-(.+)\.txt")
_VERSIONS = ("0.93", "0.94", "0.95", "0.96", "0.97", "1.0")
_LINE_END = re.compile(r"\r\n|\r|\n")
_ENTRY = re.compile(r"\s*(\S+)[ \t]+(.+)")
_FETCH = re.compile(r"\s*\S+[ \t]+(?:\d+|-)[ \t]+(.+)")
_OXUM = re.compile(r"(\d{1,30})\.(\d{1,30})")


@dataclass(frozen=True)
class Declaration:
    version: str
    encoding: str

    @property
    def is_strict(self) -> bool:
        return self.version == "1.0"

    def lines(self, data: bytes) -> list[tuple[int, str]]:
        try:
            text = data.decode(self.encoding, "surrogateescape").removeprefix("\ufeff")
        except UnicodeError:
            raise UsageError(f"it is not in {self.encoding}, as bagit.txt says it is") from None
        return [(n, line) for n, line in enumerate(_LINE_END.split(text), 1) if line.strip()]


def read_declaration(data: bytes) -> Declaration:
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise UsageError("it starts with a byte-order mark, which BagIt forbids")
    lines = [line for line in _LINE_END.split(data.decode(errors="replace")) if line.strip()]
    values = []
    for number, label in enumerate(("BagIt-Version", "Tag-File-Character-Encoding"), 1):
        line = lines[number - 1] if number <= len(lines) else ""
        match = re.fullmatch(rf"{label}\s*:\s*(\S+)\s*", line, re.IGNORECASE)
        if not match:
            raise ManifestError(number, f"it must give the {label}")
        values.append(match[1])
        if values[0] == "1.0" and line != f"{label}: {match[1]}":
            raise ManifestError(
                number, f"it must be `{label}: {match[1]}`, with no other white space"
            )
    version, encoding = values
    if version not in _VERSIONS:
        raise ManifestError(1, f"{version} is not a BagIt version ({', '.join(_VERSIONS)})")
    if len(lines) > 2:
        raise ManifestError(3, "it may have only two lines")
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise ManifestError(2, f"the encoding {encoding} is not known") from None
    return Declaration(version, encoding)


def read_entries(lines: list[tuple[int, str]], algorithm: Algorithm) -> list[Claim]:
    claims = []
    for number, line in lines:
        entry = _ENTRY.fullmatch(line)
        if not entry:
            raise ManifestError(number, "it is not a digest and a path")
        claims.append(claim(number, entry[2], entry[1], algorithm))
    return claims


def read_fetch(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Return the paths; the addresses are never used."""
    found = []
    for number, line in lines:
        entry = _FETCH.fullmatch(line)
        if not entry:
            raise ManifestError(number, "it is not an address, a length and a path")
        found.append((number, entry[1]))
    return found


def read_oxum(lines: list[tuple[int, str]]) -> tuple[int, int] | None:
    """Return the payload's bytes and files, if bag-info.txt states them."""
    oxum = None
    for number, line in lines:
        label, colon, value = line.partition(":")
        if line[0] in " \t":  # goes on from the line before
            continue
        if not colon:
            raise ManifestError(number, "it is not a label, a colon and a value")
        if label.strip().lower() == "payload-oxum":
            match = _OXUM.fullmatch(value.strip())
            if not match:
                raise ManifestError(number, "Payload-Oxum is not a count of bytes and of files")
            oxum = oxum or (int(match[1]), int(match[2]))
    return oxum


def escapes_percent(names: Iterable[str], is_there: Callable[[str], bool]) -> bool:
    """Tell whether a manifest follows RFC 8493 on `%`. Many tools escape only line breaks."""
    with_percent = [name for name in names if "%" in name]
    if any(re.search(r"%(?!0[AaDd]|25)", name) for name in with_percent):
        return False
    by_rfc = sum(is_there(spellings(name, escaped=True)[0]) for name in with_percent)
    by_others = sum(any(map(is_there, spellings(name, escaped=False))) for name in with_percent)
    return by_rfc >= by_others


def spellings(name: str, *, escaped: bool) -> list[str]:
    """Return the names that a listed one may stand for, likeliest first."""

    def decoded(codes: str) -> str:
        return re.sub(f"%({codes})", lambda match: chr(int(match[1], 16)), name)

    by_rfc = decoded("0[AaDd]|25")
    return [by_rfc] if escaped else list(dict.fromkeys((decoded("0[AaDd]"), name, by_rfc)))


def leaves_bag(path: str) -> bool:
    absolute = re.match(r"[/\\~]|[A-Za-z]:[/\\]|%\w+%", path)
    return bool(absolute) or ".." in re.split(r"[/\\]", path.replace("\\.", "."))
