"""Find the algorithm that a column's heading, a comment or a list's own name speaks of."""

import re

from premisagent.model.algorithms import HEX_LENGTH, Algorithm, spelled

_MENTION = re.compile(
    r"(?<![a-z])(sha[-_ ]?(?:2[-_ ])?512[-_/ ]?(?:224|256)|sha[-_ ]?[23][-_ ]?(?:224|256|384|512)"
    r"|sha[-_ ]?(?:1|224|256|384|512)(?!\d)|md[-_ ]?5|blake2b[-_ ]?256|blake2[bs](?!p)|blake[-_ ]?3"
    r"|b[23](?=sum)|(?<=\.)b[23]$|crc[-_ ]?32(?!c\b)|adler[-_ ]?32"
    r"|xxh(?:ash)?[-_ ]?(?:3[-_ ]?(?:64|128)|32|64|128|3))"
)
_UNSUPPORTED = re.compile(
    r"(?<![a-z])(whirlpool|tiger|ripemd|rmd160|md[24](?!\d)|gost|snefru|haval|blake2[bs]p"
    r"|crc[-_ ]?(32c\b|64)|keccak|sm3|ed2k|quickxor)"
)
_EXTENSIONS = {"sfv": Algorithm.CRC32, "bk3": Algorithm.BLAKE3}


def mentioned(text: str) -> Algorithm | None:
    found = _MENTION.findall(text.lower())
    return spelled(found[-1]) if found else None


def mentions_unsupported(text: str) -> bool:
    return bool(_UNSUPPORTED.search(text.lower())) and not mentioned(text)


def hinted_by_name(name: str) -> Algorithm | None:
    extension = name.lower().removesuffix(".txt").rpartition(".")[2]
    if mentions_unsupported(extension):
        return None
    return _EXTENSIONS.get(extension) or mentioned(name)


def of_length(algorithm: Algorithm | None, digits: int) -> Algorithm | None:
    """Return the algorithm if its digests are that long. `b2sum` makes them of any length."""
    if algorithm is Algorithm.BLAKE2B and digits == HEX_LENGTH[Algorithm.BLAKE2B_256]:
        return Algorithm.BLAKE2B_256
    return algorithm if algorithm and HEX_LENGTH[algorithm] == digits else None
