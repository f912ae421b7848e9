"""Abridge a large file while it is hashed, so that siegfried gives the answer of a full read.

Outside containers, siegfried's answer follows from the file's name, its first 4 KiB, and the
*hits*: the places, in order, at which it finds a literal of a signature. It tests a bounded number
of bytes on each side of a hit, and compares the distances between hits with bounds. Most literals
are anchored near an end of the file. The *unanchored* ones may lie anywhere.

The abridgement holds both ends, a window around each hit that matters, and filler between.

1. The ends are as long as any anchored literal or its tests can reach, so those hits are the same.
   The filler is a byte that no unanchored literal contains, so no hit is made up.
2. A signature is *ruled out* if one of its literals occurs nowhere that it may. siegfried only
   stores a hit until some signature that has it has hits for all its other literals too, so hits
   that belong to ruled-out signatures alone are never looked at, and may be lost. A signature that
   shares no literal is also ruled out if a test of an anchor must fail: it can disturb no other.
3. Every hit of any other signature is kept, in order, with all the bytes that its tests read.
   If one of their literals was too common to keep track of, there is no abridgement.
4. A gap keeps its length up to the greatest distance that those signatures name. A longer one is
   cut to one byte more, so each comparison of distances comes out the same.
5. siegfried reads from the start until it is past every anchor and no literal has begun. There, at
   the *switch point*, it reads the file's end and narrows the search by what it has found. Silence
   or a white margin puts that point off, so its surroundings are kept too; the filler begins a
   literal, so it causes no switch; and an abridgement that would switch anywhere else is refused.

So siegfried meets the same hits in the same order, and priorities and extensions have the same
effect. ZIP and OLE2 files are read by their own directories, and are never abridged.
"""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass

from premisagent.examine.identify.large_files.excerpts import Abridgement, Excerpt
from premisagent.examine.identify.large_files.literal_search import (
    DUMMY_PATTERN,
    Pattern,
    cached_search,
    pattern_for,
)
from premisagent.examine.identify.large_files.unanchored import Signature, Signatures

_CONTAINERS = (b"PK\3\4", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
_SHORTEST_PATTERN = 3
_MOST_NEAR_MISSES = 1_000


@dataclass(frozen=True)
class Limits:
    hits: int = 4096
    """For one pattern; beyond that it is too common to keep track of."""
    kept: int = 16 << 20
    """Bytes in all excerpts, and in the abridgement."""


class AbridgerFactory:
    """Makes an abridger for each file, and holds what they share."""

    def __init__(self, signatures: Signatures, limits: Limits | None = None) -> None:
        """Raise ValueError if no byte can serve as filler, or if the ends alone are too long."""
        self.signatures, self.limits = signatures, limits or Limits()
        if signatures.head + signatures.tail > Limits().kept:
            raise ValueError("a signature reaches too far")
        unanchored = {
            part for signature in signatures.with_unanchored for part in signature.unanchored
        }
        first = {literal[0] for literal in signatures.literals}
        joined = b"".join(literal for part in unanchored for literal in part.literals)
        self.filler = bytes([min(first - set(joined))])
        self.longest = max(map(len, signatures.literals))
        self.lookback = max(part.before for part in unanchored) + self.longest
        self._begins_literal = bytes(value in first for value in range(256))

    def for_file(self, size: int) -> "FileAbridger":
        return FileAbridger(self, size)

    def switch_point(self, data: bytes, start: int) -> int | None:
        """Return the first index from `start` on at which no literal is under way.

        Raise ValueError if the data keeps almost having one.
        """
        marks = data[start:].translate(self._begins_literal)
        for tries, candidate in enumerate(re.finditer(b"\0", marks)):
            end = start + candidate.end()
            if not any(
                self._is_literal_prefix(data[at:end])
                for at in range(max(0, end - self.longest), end)
            ):
                return end - 1
            if tries > _MOST_NEAR_MISSES:
                raise ValueError("the switch point was not found")
        return None

    def _is_literal_prefix(self, text: bytes) -> bool:
        literals = self.signatures.literals
        index = bisect_left(literals, text)
        return index < len(literals) and literals[index].startswith(text)


class FileAbridger:
    """One reading of one file. Its methods raise ValueError when the file must be read in full."""

    def __init__(self, factory: AbridgerFactory, size: int) -> None:
        self._factory, self._size = factory, size
        self._possible: list[Signature] = []
        self._margins: dict[Pattern, tuple[int, int]] = {DUMMY_PATTERN: (0, 0)}
        """How much to keep before and after the end of each pattern still searched for."""
        self._hits: Counter[Pattern] = Counter()
        self._too_common: set[Pattern] = set()
        self._excerpts: dict[Pattern, list[Excerpt]] = defaultdict(list)
        """Those of the empty pattern are kept in any case."""
        self._kept: Counter[Pattern] = Counter()
        self._unfinished: dict[Pattern, int] = {}
        """Where windows end that the chunks so far did not complete."""
        self._switch_point: int | None = None
        self._offset = 0
        self._earlier = self._chunk = self._tail = b""

    def feed(self, chunk: bytes) -> None:
        signatures = self._factory.signatures
        self._chunk += chunk
        if self._offset == 0:
            if len(self._chunk) < signatures.head:
                return
            self._read_head()
        unfinished, self._unfinished = self._unfinished, {}
        for pattern, end in unfinished.items():
            self._keep(pattern, self._offset, end)
        if self._switch_point is None:
            self._find_switch_point()
        # A pattern across the edge of two chunks is whole in neither.
        longest = self._factory.longest
        before = self._earlier[-longest:]
        self._search(before + self._chunk[:longest], self._offset - len(before))
        self._search(self._chunk, self._offset)
        self._tail += self._chunk[max(0, self._size - signatures.tail - self._offset) :]
        lookback = self._factory.lookback
        self._earlier = (self._earlier + self._chunk[-lookback:])[-lookback:]
        self._offset += len(self._chunk)
        self._chunk = b""

    def finish(self) -> Abridgement:
        factory, backwards = self._factory, self._tail[::-1]
        if self._offset != self._size:
            raise ValueError("the file is shorter than its head")
        excerpts, spacing = [*self._excerpts[()], (self._size - len(backwards), self._tail)], 0
        needed: set[Pattern] = set()
        for signature in self._possible:
            patterns = {pattern_for(part.literals) for part in signature.unanchored}
            all_hit = all(
                self._hits[pattern] or pattern in self._too_common for pattern in patterns
            )
            if all_hit and all(anchor.is_in(backwards) for anchor in signature.at_end):
                needed |= patterns
                spacing = max(spacing, signature.spacing)
        if needed & self._too_common:
            raise ValueError("a literal that matters is too common")
        excerpts += (excerpt for pattern in needed for excerpt in self._excerpts[pattern])
        abridgement = Abridgement(excerpts, factory.filler, spacing + 1, factory.limits.kept)
        switch = factory.switch_point(abridgement.data, factory.signatures.latest_anchor)
        original = None if switch is None else abridgement.original_offset(switch, 1)
        if original != self._switch_point:
            raise ValueError("the abridgement has another switch point")
        return abridgement

    def _read_head(self) -> None:
        head, signatures = self._chunk, self._factory.signatures
        if head.startswith(_CONTAINERS):
            raise ValueError("it is a container")
        self._keep((), 0, signatures.head)
        self._possible = [
            signature
            for signature in signatures.with_unanchored
            if all(anchor.is_in(head) for anchor in signature.at_start)
        ]
        for part in {part for signature in self._possible for part in signature.unanchored}:
            pattern, length = pattern_for(part.literals), max(map(len, part.literals))
            before, after = self._margins.get(pattern, (0, 0))
            self._margins[pattern] = (
                max(before, part.before + length),
                max(after, part.after + length),
            )
        for pattern in list(self._margins):
            if min(map(len, pattern)) < _SHORTEST_PATTERN:
                self._give_up_on(pattern)

    def _find_switch_point(self) -> None:
        factory, start = self._factory, self._offset - len(self._earlier)
        first = max(self._offset, factory.signatures.latest_anchor)
        switch = factory.switch_point(self._earlier + self._chunk, first - start)
        if switch is not None:
            self._switch_point = start + switch
            self._keep((), self._switch_point - factory.longest, self._switch_point + 1)

    def _search(self, data: bytes, offset: int) -> None:
        limits = self._factory.limits
        most = limits.hits + 1
        while len(found := cached_search(frozenset(self._margins)).find(data, most)) == most:
            self._give_up_on(Counter(pattern for pattern, _ in found).most_common(1)[0][0])
        for pattern, end in found:
            if pattern not in self._margins:
                continue
            before, after = self._margins[pattern]
            self._hits[pattern] += 1
            self._keep(pattern, offset + end - before, offset + end + after)
            if self._hits[pattern] > limits.hits:
                self._give_up_on(pattern)
            elif self._kept.total() > limits.kept:
                self._give_up_on(max(self._margins, key=self._kept.__getitem__))

    def _keep(self, pattern: Pattern, start: int, end: int) -> None:
        """Keep what has been read of this range, and remember to keep the rest."""
        for offset, data in (
            (self._offset - len(self._earlier), self._earlier),
            (self._offset, self._chunk),
        ):
            if excerpt := data[max(0, start - offset) : max(0, end - offset)]:
                self._excerpts[pattern].append((max(start, offset), excerpt))
                self._kept[pattern] += len(excerpt)
        if end > self._offset + len(self._chunk):
            self._unfinished[pattern] = max(end, self._unfinished.get(pattern, 0))

    def _give_up_on(self, pattern: Pattern) -> None:
        self._too_common.add(pattern)
        for record in (self._margins, self._excerpts, self._kept, self._unfinished):
            record.pop(pattern, None)
