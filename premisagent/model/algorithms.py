"""The digest algorithms, and the ways people spell them."""

import re
from collections.abc import Iterable, Mapping
from enum import StrEnum

from premisagent.model.errors import UsageError, suggest


class Algorithm(StrEnum):
    """In order of preference for recognising a file by its bytes."""

    SHA256 = "sha256"
    SHA512 = "sha512"
    SHA384 = "sha384"
    SHA224 = "sha224"
    SHA3_256 = "sha3-256"
    SHA3_512 = "sha3-512"
    BLAKE2B = "blake2b"
    BLAKE3 = "blake3"
    BLAKE2B_256 = "blake2b-256"
    BLAKE2S = "blake2s"
    SHA512_256 = "sha512-256"
    SHA3_384 = "sha3-384"
    SHA3_224 = "sha3-224"
    SHA512_224 = "sha512-224"
    SHA1 = "sha1"
    MD5 = "md5"
    XXH128 = "xxh128"
    XXH3 = "xxh3"
    XXH64 = "xxh64"
    CRC32 = "crc32"
    ADLER32 = "adler32"
    XXH32 = "xxh32"


Digests = Mapping[Algorithm, str]

HEX_LENGTH = {
    Algorithm.SHA256: 64,
    Algorithm.SHA512: 128,
    Algorithm.SHA384: 96,
    Algorithm.SHA224: 56,
    Algorithm.SHA3_256: 64,
    Algorithm.SHA3_512: 128,
    Algorithm.BLAKE2B: 128,
    Algorithm.BLAKE3: 64,
    Algorithm.BLAKE2B_256: 64,
    Algorithm.BLAKE2S: 64,
    Algorithm.SHA512_256: 64,
    Algorithm.SHA3_384: 96,
    Algorithm.SHA3_224: 56,
    Algorithm.SHA512_224: 56,
    Algorithm.SHA1: 40,
    Algorithm.MD5: 32,
    Algorithm.XXH128: 32,
    Algorithm.XXH3: 16,
    Algorithm.XXH64: 16,
    Algorithm.CRC32: 8,
    Algorithm.ADLER32: 8,
    Algorithm.XXH32: 8,
}

_RANK = {algorithm: rank for rank, algorithm in enumerate(Algorithm)}
_SPELLINGS = {algorithm.replace("-", ""): algorithm for algorithm in Algorithm} | {
    "sha2224": Algorithm.SHA224,
    "sha2256": Algorithm.SHA256,
    "sha2384": Algorithm.SHA384,
    "sha2512": Algorithm.SHA512,
    "sha2512224": Algorithm.SHA512_224,
    "sha2512256": Algorithm.SHA512_256,
    "blake2b512": Algorithm.BLAKE2B,
    "blake2s256": Algorithm.BLAKE2S,
    "blake3256": Algorithm.BLAKE3,
    "b2": Algorithm.BLAKE2B,
    "b3": Algorithm.BLAKE3,
    "xxh364": Algorithm.XXH3,
    "xxh3128": Algorithm.XXH128,
    "xxh64be": Algorithm.XXH64,
    "adler": Algorithm.ADLER32,
}


def spelled(name: str) -> Algorithm | None:
    """Return the algorithm that `SHA-256`, `sha_256` or `sha256sum` means, if any."""
    bare = re.sub(r"[\s_/-]", "", name.lower()).removesuffix("sum")
    return _SPELLINGS.get(bare.replace("xxhash", "xxh"))


def parse_algorithms(names: Iterable[str]) -> tuple[Algorithm, ...]:
    found = []
    for name in (part for listed in names for part in listed.split(",")):
        algorithm = spelled(name)
        if algorithm is None:
            raise UsageError(f"unknown algorithm {name!r}; {suggest(name, Algorithm)}")
        found.append(algorithm)
    if not found:
        raise UsageError("at least one algorithm is needed")
    return ranked(found)


def ranked(algorithms: Iterable[Algorithm]) -> tuple[Algorithm, ...]:
    return tuple(sorted(set(algorithms), key=_RANK.__getitem__))


def is_digest(algorithm: Algorithm, text: str) -> bool:
    return len(text) == HEX_LENGTH[algorithm] and not text.strip("0123456789abcdefABCDEF")
