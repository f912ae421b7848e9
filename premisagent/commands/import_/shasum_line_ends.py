"""Check the digests of `shasum -U`, which for text are of the lines and not of the bytes."""

import codecs
import contextlib
from collections.abc import Iterator

from premisagent.commands.import_.evidence import Evidence
from premisagent.commands.import_.locate_claims import Located
from premisagent.examine.digests import digest
from premisagent.manifests.claims import ManifestError
from premisagent.model.algorithms import Algorithm
from premisagent.storage.interface import OpenFile

_LOOKED_AT = 512
_PLAIN = bytes(range(0x20, 0x7F)) + b"\b\t\n\f\r\x1b"


def match_once_converted(each: Located, evidence: Evidence) -> Algorithm | None:
    """Return the algorithm, if only the converted text matches. Raise if text does not at all."""
    claim, found = each
    if not claim.converts_line_ends or not found.size:
        return None
    storage = evidence.collection.storage
    with contextlib.suppress(OSError), contextlib.closing(storage.open(found.path)) as file:
        start = file.read(_LOOKED_AT, 0)
        if b"\0" in start or not any(b"\r" in chunk for chunk in _chunks(file, evidence)):
            return None
        lines = _converted(_chunks(file, evidence))
        converted, _ = digest(lines, 0, claim.algorithms, lambda _chunk: None)
        for algorithm, value in converted.items():
            if value == claim.value:
                return algorithm
        as_it_is = evidence.digests(found.path, found.size, claim.algorithms)
        if _is_text(start) and claim.value not in as_it_is.values():
            raise ManifestError(
                claim.line,
                f"{claim.name} does not match. Its digest cannot be recorded, since `shasum -U` "
                "converts line ends; have the file sent again, or a list made without -U",
            )
    return None


def _is_text(start: bytes) -> bool:
    """Tell text from other bytes, much as Perl's -T does."""
    with contextlib.suppress(UnicodeDecodeError):
        if not codecs.getincrementaldecoder("utf-8")().decode(start).isascii():
            return True
    return len(start.translate(None, _PLAIN)) * 3 <= len(start)


def _chunks(file: OpenFile, evidence: Evidence) -> Iterator[bytes]:
    for chunk in file.chunks(file.stat(), uncached=False, keep=lambda: True):
        evidence.check_stop()
        yield chunk


def _converted(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
