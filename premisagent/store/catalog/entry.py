"""A file's row in the catalog."""

from typing import NamedTuple

from premisagent.model import inspection_events as events
from premisagent.model import notes
from premisagent.model.algorithms import Algorithm, ranked
from premisagent.model.build_record import identified_by
from premisagent.model.inspection import Fault, FaultKind
from premisagent.model.paths import as_text
from premisagent.model.record import Agent, EventType, File, Record
from premisagent.model.standing import ANY_CHECK, CheckLimits, Evidence, Standing, standing_of
from premisagent.model.states import State

FORGOTTEN = "forgotten"
"""The state of a row whose file was given up; no run reports it."""
_ALGORITHMS = {each.value: each for each in Algorithm}


class Entry(NamedTuple):
    folder: bytes
    name: bytes
    state: str = State.OK
    detail: str = ""
    stamp: str | None = None
    """The file's stat when it was last read; None if it has to be read to know."""
    sidecar_stamp: str | None = None
    """The sidecar's stat when it was last the same as the catalog's copy."""
    sidecar_in_mirror: bool = False
    """The sidecar is in the mirror tree, not beside the file."""
    conforms_to: str = ""
    """A fingerprint of the settings that the record was last brought up to date with."""
    checked_at: float | None = None
    """When it was last read to its end on this very storage."""
    tried_at: float = 0.0
    """Like `checked_at`, but failed readings count, so that they cannot hold up the rest."""
    iri: str = ""
    size: int | None = None
    digest: str = ""
    more_digests: str = ""
    inode: str = ""
    engines: str = ""
    extras: str = ""
    """The extras that were tried on the file without a failure, and under which rules."""
    puid: str = ""
    format: str = ""
    mime: str = ""
    modified: str = ""
    """The recorded modification time, in ISO 8601."""
    remarks: str = ""
    """Words that say what is notable about it: `guess`, `mismatch`, `locked`."""
    excluded: bool = False
    """Patterns keep the file from being checked."""
    first_iri: str = ""
    """That of its first version, if it has had several."""
    bad_digest: str = ""
    """What its bytes were when they were last found corrupt, to know them again anywhere."""
    failed_signature: str = ""
    """Why its signature was not trusted, until that is settled."""
    sidecar_checked_at: float | None = None
    """When the sidecar's latest check was made, if that was a good one."""
    later_checks: str = ""
    """Good checks that neither the sidecar nor the stored record has: see `later_checks.py`."""
    cut_short: str = ""
    """An extractor's words, if a stated length is not there."""
    validity: str = ""
    """The verdict of its inspections, if it has had any; then the tool and words behind it."""
    validity_tool: str = ""
    validity_detail: str = ""
    inspected_as: str = ""
    inspected_at: float = 0.0
    judged_by: str = ""
    """The keys of the tools that need not see it again."""
    compared_beside: bool = False
    """The record is in the mirror, and has all the digests of the sidecar beside the file."""
    id: int | None = None
    revision: int = 0

    @property
    def path(self) -> bytes:
        return self.folder + b"/" + self.name if self.folder else self.name

    @property
    def version(self) -> tuple[int | None, int]:
        return self.id, self.revision

    @property
    def forgotten(self) -> bool:
        return self.state == FORGOTTEN

    @property
    def is_infected(self) -> bool:
        return self.validity == FaultKind.INFECTED and not self.forgotten

    @property
    def lineage(self) -> str:
        """The IRI that all its versions share."""
        return self.first_iri or self.iri

    @property
    def digests(self) -> frozenset[tuple[Algorithm, str]]:
        pairs = (key.partition(":") for key in (self.digest, *self.more_digests.split()))
        return frozenset((_ALGORITHMS[name], value) for name, _, value in pairs)

    def evidence(self, limits: CheckLimits) -> Evidence:
        """Return what the row alone tells of its standing."""
        start = None if self.checked_at is None else limits.span_of(self.checked_at)[0]
        return Evidence(
            self.state, True, bool(self.excluded), self.validity, start, bool(self.cut_short)
        )

    def faults(self, standing: Standing, why_invalid: str = "") -> tuple[Fault, ...]:
        """Return the faults of a standing, each with the words that the row has for it."""
        words = {FaultKind.INVALID.value: why_invalid, self.validity: self.validity_detail}
        path = as_text(self.path)
        return tuple(Fault(path, k, words.get(k) or self.cut_short) for k in standing.faults)

    def describing(self, record: Record) -> "Entry":
        """Return the entry with the columns that come from its record."""
        file = record.file
        best = ranked(file.algorithms)[0]
        value = next(fixity.value for fixity in file.fixities if fixity.algorithm is best)
        key = digest_key(best, value.lower())
        first = file.formats[0] if file.formats else None
        entry = self._replace(
            iri=file.iri,
            first_iri=record.first_iri if file.supersedes else "",
            size=file.size,
            digest=key,
            more_digests=" ".join(sorted({digest_key(*each) for each in file.digests} - {key})),
            inode=(self.stamp or "").partition(" ")[0],
            engines=engines_key(identified_by(file)),
            mime=file.mime,
            modified=file.modified or "",
            remarks=_remarks(file),
            puid=first.puid if first else "",
            format=first.title if first else "",
        )
        is_plain = not (self.validity or self.cut_short or events.may_have_a_verdict(record))
        return entry if is_plain else _with_inspections(entry, record)


def faults_of(entry: Entry) -> tuple[Fault, ...]:
    """Return the faults of a file that has just been read."""
    if not (entry.validity or entry.cut_short):
        return ()
    return entry.faults(standing_of(entry.evidence(ANY_CHECK), ANY_CHECK))


def _with_inspections(entry: Entry, record: Record) -> Entry:
    validity, tool, detail = events.conclusion(record) or ("", "", "")
    inspected_as, inspected_at = events.inspected_as(record.file)
    return entry._replace(
        cut_short=(events.cut_short(record.file) or ("", ""))[1],
        validity=validity,
        validity_tool=tool,
        validity_detail=detail,
        inspected_as=inspected_as,
        inspected_at=inspected_at,
        judged_by=" ".join(sorted(events.judged_by(record.file))),
    )


def _remarks(file: File) -> str:
    latest = file.events_of(EventType.FORMAT_IDENTIFICATION)[-1:]
    notable = {
        "guess": any(each.guessed for each in file.formats),
        "mismatch": any(notes.has_mismatch(event.notes) for event in latest),
        "locked": bool(file.traits.inhibitors),
    }
    return " ".join(word for word, holds in notable.items() if holds)


def digest_key(algorithm: Algorithm, value: str) -> str:
    return f"{algorithm}:{value}"


def engines_key(engines: tuple[Agent, ...]) -> str:
    return " ".join(engine.iri[-12:] for engine in engines)
