"""Abridge a large file while it is hashed, so that siegfried gives the answer of a full read.

Outside containers, siegfried's answer follows from the file's name, its first 4 KiB, and the
*strikes*: the places, in order, at which it finds a literal of a signature. It tests a bounded
number of bytes on each side of a strike, and compares the distances between strikes with bounds.
Most literals are anchored near an end of the file. The others, *rovers*, may lie anywhere.

The abridgement holds both ends, a window around each strike that matters, and filler between.

1. The ends are as long as any anchored literal or its tests can reach, so those strikes are the
   same. The filler is a byte that no rover contains, so no strike is made up.
2. A signature is *inert* if one of its literals occurs nowhere that it may. siegfried only stores
   a strike until some signature that has it has strikes for all its other literals too, so strikes
   that belong to inert signatures alone are never looked at, and may be lost. A signature that
   shares no literal is also inert if a test of an anchor must fail: it can disturb no other.
3. Every strike of any other signature is kept, in order, with all the bytes that its tests read.
   If one of their literals was too common to keep track of, there is no abridgement.
4. A gap keeps its length up to the greatest distance that those signatures name. A longer one is
   cut to one byte more, so each comparison of distances comes out the same.
5. siegfried reads from the start until it is past every anchor and no literal has begun. There,
   at the *turn*, it reads the file's end and narrows the search by what it has found. Silence or a
   white margin puts the turn off, so its surroundings are kept too; the filler begins a literal,
   so it causes no turn; and an abridgement that would turn anywhere else is refused.

So siegfried meets the same strikes in the same order, and priorities and extensions have the same
effect. ZIP and OLE2 files are read by their own directories, and are never abridged.
"""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass

from premisagent.examine.identify.large_files.abridgement import Abridgement, Excerpt
from premisagent.examine.identify.large_files.literal_search import (
    PACESETTER,
    Clue,
    clue_to,
    lookout_for,
)
from premisagent.examine.identify.large_files.unanchored import Signature, Signatures

_CONTAINERS = (b"PK\3\4", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
_SHORTEST_CLUE = 3
_MOST_FALSE_TURNS = 1_000


@dataclass(frozen=True)
class Allowance:
    strikes: int = 4096
    """For one clue; beyond that it is too common to keep track of."""
    kept: int = 16 << 20
    """Bytes in all excerpts, and in the abridgement."""


class Skimmer:
    """What the skims of all files share."""

    def __init__(self, signatures: Signatures, allowance: Allowance | None = None) -> None:
        """Raise ValueError if no byte can serve as filler."""
        self.signatures, self.allowance = signatures, allowance or Allowance()
        rovers = {rover for signature in signatures.roving for rover in signature.rovers}
        first = {literal[0] for literal in signatures.literals}
        roving = b"".join(literal for rover in rovers for literal in rover.literals)
        self.filler = bytes([min(first - set(roving))])
        self.longest = max(map(len, signatures.literals))
        self.lookback = max(rover.before for rover in rovers) + self.longest
        self._begins_literal = bytes(value in first for value in range(256))

    def skim(self, size: int) -> "Skim":
        return Skim(self, size)

    def turn(self, data: bytes, start: int) -> int | None:
        """Return the first index from `start` on at which no literal is under way.

        Raise ValueError if the data keeps almost having one.
        """
        marks = data[start:].translate(self._begins_literal)
        for tries, candidate in enumerate(re.finditer(b"\0", marks)):
            end = start + candidate.end()
            if not any(self._begun(data[at:end]) for at in range(max(0, end - self.longest), end)):
                return end - 1
            if tries > _MOST_FALSE_TURNS:
                raise ValueError("the turn was not found")
        return None

    def _begun(self, text: bytes) -> bool:
        literals = self.signatures.literals
        index = bisect_left(literals, text)
        return index < len(literals) and literals[index].startswith(text)


class Skim:
    """One reading of one file. Its methods raise ValueError when the file must be read in full."""

    def __init__(self, skimmer: Skimmer, size: int) -> None:
        self._skimmer, self._size = skimmer, size
        self._possible: list[Signature] = []
        self._reach: dict[Clue, tuple[int, int]] = {PACESETTER: (0, 0)}
        """How much to keep before and after the end of each clue that is still sought."""
        self._strikes: Counter[Clue] = Counter()
        self._common: set[Clue] = set()
        self._excerpts: dict[Clue, list[Excerpt]] = defaultdict(list)
        """Those of the empty clue are kept in any case."""
        self._kept: Counter[Clue] = Counter()
        self._owed: dict[Clue, int] = {}
        """Where windows end that the chunks so far did not complete."""
        self._turn: int | None = None
        self._offset = 0
        self._earlier = self._chunk = self._tail = b""

    def feed(self, chunk: bytes) -> None:
        signatures = self._skimmer.signatures
        self._chunk += chunk
        if self._offset == 0:
            if len(self._chunk) < signatures.head:
                return
            self._open()
        owed, self._owed = self._owed, {}
        for clue, end in owed.items():
            self._keep(clue, self._offset, end)
        if self._turn is None:
            self._seek_turn()
        # A clue across the edge of two chunks is whole in neither.
        longest = self._skimmer.longest
        before = self._earlier[-longest:]
        self._search(before + self._chunk[:longest], self._offset - len(before))
        self._search(self._chunk, self._offset)
        self._tail += self._chunk[max(0, self._size - signatures.tail - self._offset) :]
        lookback = self._skimmer.lookback
        self._earlier = (self._earlier + self._chunk[-lookback:])[-lookback:]
        self._offset += len(self._chunk)
        self._chunk = b""

    def finish(self) -> Abridgement:
        skimmer, backwards = self._skimmer, self._tail[::-1]
        if self._offset != self._size:
            raise ValueError("the file is shorter than its head")
        excerpts, spacing = [*self._excerpts[()], (self._size - len(backwards), self._tail)], 0
        needed: set[Clue] = set()
        for signature in self._possible:
            clues = {clue_to(rover.literals) for rover in signature.rovers}
            struck = all(self._strikes[clue] or clue in self._common for clue in clues)
            if struck and all(anchor.is_in(backwards) for anchor in signature.closing):
                needed |= clues
                spacing = max(spacing, signature.spacing)
        if needed & self._common:
            raise ValueError("a literal that matters is too common")
        excerpts += (excerpt for clue in needed for excerpt in self._excerpts[clue])
        short = Abridgement(excerpts, skimmer.filler, spacing + 1, skimmer.allowance.kept)
        turn = skimmer.turn(short.data, skimmer.signatures.latest_anchor)
        if self._turn != (None if turn is None else short.true_offset(turn, 1)):
            raise ValueError("the abridgement turns elsewhere")
        return short

    def _open(self) -> None:
        head, signatures = self._chunk, self._skimmer.signatures
        if head.startswith(_CONTAINERS):
            raise ValueError("it is a container")
        self._keep((), 0, signatures.head)
        self._possible = [
            signature
            for signature in signatures.roving
            if all(anchor.is_in(head) for anchor in signature.opening)
        ]
        for rover in {rover for signature in self._possible for rover in signature.rovers}:
            clue, length = clue_to(rover.literals), max(map(len, rover.literals))
            before, after = self._reach.get(clue, (0, 0))
            self._reach[clue] = max(before, rover.before + length), max(after, rover.after + length)
        for clue in list(self._reach):
            if min(map(len, clue)) < _SHORTEST_CLUE:
                self._give_up_on(clue)

    def _seek_turn(self) -> None:
        skimmer, start = self._skimmer, self._offset - len(self._earlier)
        first = max(self._offset, skimmer.signatures.latest_anchor)
        turn = skimmer.turn(self._earlier + self._chunk, first - start)
        if turn is not None:
            self._turn = start + turn
            self._keep((), self._turn - skimmer.longest, self._turn + 1)

    def _search(self, data: bytes, offset: int) -> None:
        allowance = self._skimmer.allowance
        most = allowance.strikes + 1
        while len(found := lookout_for(frozenset(self._reach)).find(data, most)) == most:
            self._give_up_on(Counter(clue for clue, _ in found).most_common(1)[0][0])
        for clue, end in found:
            if clue not in self._reach:
                continue
            before, after = self._reach[clue]
            self._strikes[clue] += 1
            self._keep(clue, offset + end - before, offset + end + after)
            if self._strikes[clue] > allowance.strikes:
                self._give_up_on(clue)
            elif self._kept.total() > allowance.kept:
                self._give_up_on(max(self._reach, key=self._kept.__getitem__))

    def _keep(self, clue: Clue, start: int, end: int) -> None:
        """Keep what has been read of this range, and remember to keep the rest."""
        for offset, data in (
            (self._offset - len(self._earlier), self._earlier),
            (self._offset, self._chunk),
        ):
            if excerpt := data[max(0, start - offset) : max(0, end - offset)]:
                self._excerpts[clue].append((max(start, offset), excerpt))
                self._kept[clue] += len(excerpt)
        if end > self._offset + len(self._chunk):
            self._owed[clue] = max(end, self._owed.get(clue, 0))

    def _give_up_on(self, clue: Clue) -> None:
        self._common.add(clue)
        for record in (self._reach, self._excerpts, self._kept, self._owed):
            record.pop(clue, None)
