"""Decide which of several possible moves really happened, where files took each other's names."""

from collections.abc import Iterator, Mapping, Set


def confirmed_moves(
    sources: Mapping[bytes, bytes], occupied: Set[bytes], vacated: Set[bytes]
) -> Iterator[list[bytes]]:
    """Yield the destinations of the moves that happened, grouped by those that need each other.

    `sources` maps each destination to the recorded path whose bytes it holds, one to one. A move
    stands only if it leaves nothing unexplained: its destination is not `occupied` by a record
    that stays, and its source is `vacated` or receives another move. So a recorded path that
    holds unknown bytes is a changed file, even if an editor kept the old ones under another name.
    """
    takers = {source: destination for destination, source in sources.items()}
    unseen = set(sources)
    for start in sources:
        if start not in unseen:
            continue
        head = start
        while head in takers and takers[head] != start:
            head = takers[head]
        chain, path = [], head
        while path in unseen:
            unseen.remove(path)
            chain.append(path)
            path = sources[path]
        is_ring = path == head
        if is_ring or (head not in occupied and path in vacated):
            yield chain
