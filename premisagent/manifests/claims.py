"""A manifest's claim that a file has a digest, and how digests and algorithms are recognized."""

import re
from dataclasses import dataclass, field

from premisagent.model.algorithms import HEX_LENGTH, Algorithm, spelled
from premisagent.model.errors import UsageError

_BY_LENGTH = {
    length: tuple(each for each in Algorithm if HEX_LENGTH[each] == length)
    for length in HEX_LENGTH.values()
}
_HEX = re.compile(r"[0-9a-fA-F]+")
_MENTION = re.compile(
    r"(?<![a-z])(sha[-_ ]?[23][-_ ]\d{3}|sha[-_ ]?(?:1|224|256|384|512)(?!\d)|md[-_ ]?5"
    r"|blake2b|b2(?=sum|$)|crc[-_ ]?32|adler[-_ ]?32)"
)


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


@dataclass
class Manifest:
    claims: list[Claim] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    about_one_file: bool = False


def mentioned(text: str) -> Algorithm | None:
    """Return the algorithm that a heading or a file's name speaks of."""
    found = _MENTION.findall(text.lower())
    return spelled(found[-1]) if found else None


def is_digest(text: str) -> bool:
    return len(text) in _BY_LENGTH and bool(_HEX.fullmatch(text))


def resembles_digest(text: str) -> bool:
    """Tell a damaged digest from a word."""
    hexadecimal = sum(map(len, _HEX.findall(text)))
    whole = len(text) in _BY_LENGTH and text.isalnum()
    return len(text) > 24 and " " not in text and (whole or hexadecimal >= 0.9 * len(text))


def claim(
    line: int, name: str, value: str, stated: Algorithm | None, hinted: Algorithm | None = None
) -> Claim:
    """A `stated` algorithm must fit the digest; a `hinted` one only chooses among those that do."""
    shown = value if len(value) <= 140 else value[:140] + "…"
    if not _HEX.fullmatch(value):
        raise ManifestError(line, f"the digest {shown!r} has a character that is not a hex digit")
    possible = _BY_LENGTH.get(len(value), ())
    if not possible or (stated and stated not in possible):
        expected = f"{stated} has {HEX_LENGTH[stated]}" if stated else "no known algorithm has"
        raise ManifestError(line, f"the digest {shown} has {len(value)} digits, but {expected}")
    if not name or "\0" in name:
        raise ManifestError(line, "the digest has no usable file name with it")
    certain = stated or (hinted if hinted in possible else None)
    return Claim(line, name, value.lower(), (certain,) if certain else possible)
