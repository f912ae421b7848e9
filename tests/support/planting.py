"""Stretch small files into large ones, and compare siegfried's two ways of reading them."""

import random
import re
from dataclasses import dataclass
from itertools import pairwise

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.identify.large_files.abridge import AbridgerFactory
from premisagent.examine.identify.siegfried import Siegfried

# Distances that signatures name, and the offset from which siegfried may switch to the file's end.
_DISTANCES = (14, 30, 16_384, 35_536, 152_393, 999_999)
_SPAN = re.compile(r"\[(\d+) (\d+)\]")


@dataclass
class Readings:
    full: tuple
    abridged: tuple | None
    """None if the file could not be abridged."""

    @property
    def puids(self):
        return [match.format.puid for match in self.full[0]]

    @property
    def spans(self):
        found = _SPAN.findall(" ".join(match.basis for match in self.full[0]))
        return [(int(offset), int(length)) for offset, length in found]


class Comparer:
    def __init__(self, scratch, signature_file=""):
        self.engine, self._examined = Siegfried(str(signature_file)), ExaminedFile(str(scratch))
        self.signatures = self.engine.abridger_factory.signatures

    def read(self, name, data, chunk=1 << 20, limits=None):
        factory = (
            AbridgerFactory(self.signatures, limits) if limits else self.engine.abridger_factory
        )
        examined = self._examined
        examined.begin(name.encode(), len(data), factory.for_file(len(data)))
        for at in range(0, len(data), chunk):
            examined.feed(data[at : at + chunk])
        examined.finish(-1)
        abridgement, examined.abridgement = examined.abridgement, None
        full = self.engine.identify(examined)
        return Readings(full, abridgement and self.engine.identify_abridged(examined, abridgement))

    def pieces(self, name, data):
        """Cut a file where each part of the signature that it matches begins."""
        cuts = {0, len(data)} | {offset for offset, _ in self.read(name, data).spans}
        return [data[start:end] for start, end in pairwise(sorted(cuts))]


def padding(chance, length):
    kind = chance.choice([None, None, None, b"\0", b"\0", b"\xff", b"#", b"so it is written\n"])
    return (kind * length)[:length] if kind else chance.randbytes(length)


def stretched(chance, pieces, strays, least=400_000):
    """Return a file with the pieces far apart and strays among them, and a chunk size that
    puts the edge of a chunk in one of them.
    """
    parts = list(pieces)
    for stray in strays:
        parts.insert(chance.randint(1, len(parts)), stray)
    gaps = [
        chance.choice(
            [0, chance.choice(_DISTANCES) + chance.randint(-3, 3), chance.randrange(least)]
        )
        for _ in parts
    ]
    if len(parts) > 1 and chance.random() < 0.7:
        gaps[-1] = 0
    gaps[chance.randrange(max(1, len(parts) - 1))] += max(0, least - sum(gaps))
    data, edges = bytearray(), [4096, 65_536]
    for part, gap in zip(parts, gaps, strict=True):
        edges.append(len(data) + chance.randint(0, min(len(part), 12)))
        data += part + padding(chance, gap)
    return bytes(data), chance.choice([edge for edge in edges if edge >= 4096])


def trials(comparer, paths, seed):
    """Yield the readings of one stretched skeleton after another, with parts of its kin in it."""
    chance = random.Random(seed)
    files = [(path.name, comparer.pieces(path.name, path.read_bytes())) for path in paths]
    unanchored = {part for each in comparer.signatures.with_unanchored for part in each.unanchored}
    literals = sorted(part.literals for part in unanchored)
    with_unanchored = [
        (name, pieces)
        for name, pieces in files
        if any(literal in piece for piece in pieces[1:] for each in literals for literal in each)
    ]
    while True:
        name, pieces = chance.choice(with_unanchored if chance.random() < 0.85 else files)
        kin = [other for _, other in with_unanchored if other[0][:4] == pieces[0][:4]] or [pieces]
        strays = [*chance.choice(kin)[1:], *chance.choice(with_unanchored)[1]]
        strays += [chance.choice(chance.choice(literals)) for _ in range(3)]
        strays = chance.sample(strays, chance.randint(0, min(5, len(strays))))
        name = chance.choice([name, name, chance.choice(with_unanchored)[0], "unnamed"])
        data, chunk = stretched(chance, pieces, strays)
        yield comparer.read(name, data, chunk)
