"""A manifest's claim that a file has a digest, and how digests are recognized."""

import base64
import re
from dataclasses import dataclass, field
from typing import Any

from premisagent.manifests.algorithm_names import of_length
from premisagent.model.algorithms import HEX_LENGTH, Algorithm, spelled
from premisagent.model.errors import UsageError

DEEPEST = 200
"""The limit on nesting in XML, YAML and JSON."""
BASE64 = r"[\w+/-]{22}==|[\w+/-]{27}=|[\w+/-]{38}==|[\w+/-]{43}=|[\w+/-]{86}=="
_BY_LENGTH = {
    length: tuple(each for each in Algorithm if HEX_LENGTH[each] == length)
    for length in HEX_LENGTH.values()
}
_HEX = re.compile(r"[0-9a-fA-F]+")
_BASE64 = re.compile(BASE64, re.ASCII)


class ManifestError(UsageError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


@dataclass(frozen=True, slots=True)
class Claim:
    line: int
    name: str
    value: str
    algorithms: tuple[Algorithm, ...]
    """Those that it may be, likeliest first."""
    stated: bool
    """The manifest says which it is, and not only the digest's length."""
    column: int = 0
    other_names: tuple[str, ...] = ()
    """What else the name may be, in a layout that is ambiguous."""
    either_byte_order: bool = False
    """Tools that write this layout differ on that."""
    if_present: bool = False
    """It may be a comment or an archive's member, and counts only if there is such a file."""
    converts_line_ends: bool = False
    """If the file is text, the digest is of that text with LF for each line end."""


@dataclass
class Manifest:
    claims: list[Claim] = field(default_factory=list)
    without_digest: list[tuple[int, str]] = field(default_factory=list)
    """Lines and names."""
    failed: list[tuple[int, str]] = field(default_factory=list)
    """The same, of files that were already damaged when it was made, as it says itself."""
    unsupported: list[tuple[int, str, str]] = field(default_factory=list)
    """Lines, names, and algorithms that cannot be calculated here."""
    notes: list[str] = field(default_factory=list)
    hint: Algorithm | None = None
    """What its name or its heading says of the digests whose algorithm is not stated."""
    has_heading: bool = False
    """A heading speaks of the algorithm, which goes before what the name says."""
    has_spare_columns: bool = False
    """Its tool also writes columns in algorithms that cannot be calculated here."""
    about_one_file: bool = False
    parts: list[str] = field(default_factory=list)
    """Further manifests that it points to."""
    renamed: dict[str, str] = field(default_factory=dict)
    """The names that files now have, by those that they had in earlier manifests."""

    def add(self, line: int, name: str, value: str, stated: Algorithm | None, **more: Any) -> None:
        self.claims.append(claim(line, name, value, stated, **more))

    def add_labelled(self, line: int, name: str, value: str, label: str, **more: Any) -> None:
        """Add a digest whose algorithm is given in the manifest's own words, or left blank."""
        if (algorithm := spelled(label)) or not label:
            self.add(line, name, value, algorithm, **more)
        else:
            self.unsupported.append((line, name, label))


def is_digest(text: str) -> bool:
    return len(text) in _BY_LENGTH and bool(_HEX.fullmatch(text))


def is_hex_or_base64(text: str) -> bool:
    return is_digest(text) or text.endswith("=")


def resembles_digest(text: str) -> bool:
    """Tell a damaged digest from a word."""
    hexadecimal = sum(map(len, _HEX.findall(text)))
    whole = len(text) in _BY_LENGTH and text.isalnum()
    return len(text) > 24 and " " not in text and (whole or hexadecimal >= 0.9 * len(text))


def byte_swapped(value: str) -> str:
    """Return a digest in the other byte order; anything else as it is."""
    return bytes.fromhex(value)[::-1].hex() if is_digest(value) else value


def claim(line: int, name: str, value: str, stated: Algorithm | None, **more: Any) -> Claim:
    shown = value if len(value) <= 140 else value[:140] + "…"
    if _BASE64.fullmatch(value):
        value = base64.urlsafe_b64decode(value).hex()
    if not _HEX.fullmatch(value):
        raise ManifestError(line, f"the digest {shown!r} has a character that is not a hex digit")
    possible, certain = _BY_LENGTH.get(len(value), ()), of_length(stated, len(value))
    if not possible or (stated and not certain):
        expected = f"{stated} has {HEX_LENGTH[stated]}" if stated else "no known algorithm has"
        raise ManifestError(line, f"the digest {shown} has {len(value)} digits, but {expected}")
    if not name or "\0" in name:
        raise ManifestError(line, "the digest has no usable file name with it")
    algorithms = (certain,) if certain else possible
    return Claim(line, name, value.lower(), algorithms, bool(certain), **more)
