"""Join a sidecar's record with the catalog's copy, or refuse to."""

from dataclasses import replace

from premisagent.model.errors import BadRecordError
from premisagent.model.record import File, Record
from premisagent.model.withdrawal import without_withdrawn

_IS_EVENT = (
    "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>",
    "<http://www.loc.gov/premis/rdf/v3/Event>",
)


def reconcile(sidecar: Record, catalog: Record, up_to_date_at: str = "") -> Record:
    """Return the sidecar's record with any digests and events that only the catalog has.

    Either may be the older one: a sidecar is edited by hand or comes back from a backup, and so
    does a catalog. Neither may contradict the other on what the bytes are. A sidecar with an event
    as late as `up_to_date_at` is not the older one, although the catalog has later checks.
    """
    known = {file.iri: file for file in catalog.files}
    present = {file.iri for file in sidecar.files}
    if catalog.file.iri not in present:
        if sidecar.file.iri in known:
            raise BadRecordError("it describes an earlier version than the catalog does")
        raise BadRecordError("it describes another file than the catalog does")
    current, *earlier = (
        _joined(file, known[file.iri]) if file.iri in known else file for file in sidecar.files
    )
    earlier += [file for file in catalog.earlier if file.iri not in present]
    # What a sidecar that is up to date lacks, someone has taken out on purpose.
    is_stale = _latest(catalog.file) > _latest(sidecar.file)
    is_stale = is_stale and not (up_to_date_at and _latest(sidecar.file)[1] >= up_to_date_at)
    is_stale = is_stale or not _outside_events(catalog) <= _outside_events(sidecar)
    is_stale = is_stale and sidecar.dialect is catalog.dialect
    foreign = (
        tuple(dict.fromkeys(sidecar.foreign + catalog.foreign)) if is_stale else sidecar.foreign
    )
    return replace(sidecar, file=current, earlier=tuple(earlier), foreign=foreign)


def _joined(ours: File, theirs: File) -> File:
    if ours == theirs:
        return ours
    ours, theirs = without_withdrawn(ours, theirs), without_withdrawn(theirs, ours)
    if ours.fixities and theirs.fixities:
        _require_agreement(ours, theirs)
    elif not (ours.fixities or theirs.fixities):
        raise BadRecordError("its digests and the catalog's have all been withdrawn")
    fixities = {fixity.iri: fixity for fixity in (*theirs.fixities, *ours.fixities)}
    events = {event.iri: event for event in ours.events}
    for event in theirs.events:
        if event.iri not in events or event.count > events[event.iri].count:
            events[event.iri] = event
    newer = theirs if _latest(theirs) > _latest(ours) else ours
    return replace(
        newer,
        size=theirs.size if ours.size is None else ours.size,
        formats=newer.formats or theirs.formats,
        fixities=tuple(fixities.values()),
        events=tuple(sorted(events.values(), key=lambda event: event.order)),
    )


def _latest(file: File) -> tuple[int, str]:
    return max(((event.clock_resets, event.ended) for event in file.events), default=(0, ""))


def _outside_events(record: Record) -> set[str]:
    """Return those that `event` may have recorded. Their times are whatever it was told."""
    events = (each.subject for each in record.foreign if (each.predicate, each.object) == _IS_EVENT)
    return {each for each in events if each.startswith("<urn:uuid:")}


def _require_agreement(sidecar: File, catalog: File) -> None:
    shared = sidecar.algorithms & catalog.algorithms
    if not shared:
        raise BadRecordError("it has none of the digests that the catalog has")
    for algorithm in sorted(shared):
        here, there = (
            {value for kind, value in file.digests if kind is algorithm}
            for file in (sidecar, catalog)
        )
        if not (here <= there or there <= here):
            raise BadRecordError(
                f"its {algorithm} is {min(here - there)}, the catalog's {min(there - here)}"
            )
    if None not in (sidecar.size, catalog.size) and sidecar.size != catalog.size:
        raise BadRecordError(f"its size is {sidecar.size}, the catalog's {catalog.size}")
