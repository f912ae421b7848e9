"""Walk the chunks of Apple's Core Audio Format."""

from collections.abc import Iterator

from premisagent.examine.formats.source import STEPS, Chunk, Source


def chunks(source: Source) -> Iterator[Chunk]:
    """Yield each chunk that has a name, even if the rest of it is not there."""
    at = 8
    for _ in STEPS:
        if at + 4 > source.size:
            return
        length = source.number(">q", at + 4) if at + 12 <= source.size else 0
        end = source.size if length < 0 else at + 12 + length  # the last may leave it open
        yield Chunk(source.read(at, 4), at + 12, end)
        at = end


def require_whole(source: Source) -> None:
    for chunk in chunks(source):
        if not (chunk.kind.isalpha() and chunk.kind.islower()):
            return
        source.require(chunk.end)
