"""What a record says beyond its model, as an outline in plain words."""

import re
from collections.abc import Iterator

from premisagent.model.annotations import CLAIMS
from premisagent.model.record import Record
from premisagent.rdf import vocabulary as v
from premisagent.rdf.index import Literal
from premisagent.rdf.loc_vocabularies import LABELS
from premisagent.rdf.sidecar import triples
from premisagent.rdf.statements import foreign_triples

_WORDS = LABELS | {
    v.USED_BY: "event",
    v.GENERATED_BY: "made by event",
    v.ENDED: "at",
    v.EXECUTING_PROGRAM: "program",
    v.IMPLEMENTER: "implementer",
    v.OBJECT_ROLE + "sou": "source",
    v.OBJECT_ROLE + "out": "outcome",
    v.EDM + "isNextInSequence": "comes after",
    v.PROV + "influenced": "for",
    v.CLOSE_MATCH: "registry",
    v.LOC + "signatureEncoding/bas": "base64",
}
_DEEPEST, _LONGEST = 12, 160


class _Outline:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._said: dict[str, list[tuple[str, str | Literal]]] = {}
        agents = {e.implementer for file in record.files for e in file.events if e.implementer}
        described = (triple for agent in agents for triple in triples.of_agent(agent))
        for subject, predicate, value in dict.fromkeys([*foreign_triples(record), *described]):
            if f"<{predicate}>" != CLAIMS:
                self._said.setdefault(subject, []).append((predicate, value))
        self._files = {file.iri for file in record.files}
        self._quiet = {agent.iri for agent in agents}

    def lines(self) -> Iterator[str]:
        file = self._record.file
        for node in (file.iri, file.location.iri if file.location else ""):
            yield from self._about(node, 1, ())
        for node in [node for node in self._said if node not in self._quiet]:
            # What is left: other nodes, but not the declarations of terms.
            if node not in self._quiet and not node.startswith((v.LOCAL, v.LOC)):
                yield f"  about {'an earlier version' if node in self._files else node}"
                yield from self._about(node, 2, ())

    def _about(self, node: str, depth: int, above: tuple[str, ...]) -> Iterator[str]:
        self._quiet.add(node)
        for predicate, value in self._said.get(node, ()):
            if (predicate == v.TYPE and above) or (above and value in self._files):
                continue
            lead = f"{'  ' * depth}{self._word(predicate)}: "
            if not isinstance(value, str):
                yield lead + (value[0] if len(value[0]) <= _LONGEST else value[0][:_LONGEST] + "…")
            elif value.startswith((v.LOC, v.LOCAL)) or value not in self._said:
                yield lead + self._word(value)
            else:
                yield lead + self._kind(value)
                if (
                    (value not in self._quiet or len(self._said[value]) < 6)
                    and value not in above
                    and depth < _DEEPEST
                ):
                    yield from self._about(value, depth + 1, (*above, node))

    def _kind(self, node: str) -> str:
        kinds = [o for p, o in self._said[node] if p == v.TYPE and isinstance(o, str)]
        specific = [kind for kind in kinds if not kind.startswith((v.PREMIS, v.PROV))] or kinds
        name = "" if node.startswith(("urn:uuid:", "_:")) else node
        return ", ".join(filter(None, (self._word(specific[0]) if specific else "", name)))

    def _word(self, term: str) -> str:
        labels = (
            o[0] for p, o in self._said.get(term, ()) if p == v.LABEL and isinstance(o, tuple)
        )
        if word := _WORDS.get(term) or next(labels, None):
            return word
        for namespace in (*v.PREFIXES.values(), *v.FURTHER_PREFIXES.values()):
            if term.startswith(namespace):
                return re.sub(r"(?<=[a-z])([A-Z])", r" \1", term[len(namespace) :]).lower()
        return term


def outline(record: Record) -> Iterator[str]:
    return _Outline(record).lines()
