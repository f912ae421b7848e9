"""Keep a record's events in the order in which they happened, whatever the clock said."""

from dataclasses import replace

from premisagent.model.record import Event, EventType, File, Record

# The latest of these decides a file's state, so not even two with equal times may be in doubt.
_DECISIVE = (EventType.FIXITY_CHECK, EventType.DIGITAL_SIGNATURE_VALIDATION)


def with_clock_resets(record: Record) -> Record:
    """Mark each event that its time would put before one that it followed."""
    current, *earlier = map(_marked, record.files)
    if current is record.file and not earlier:
        return record
    return replace(record, file=current, earlier=tuple(earlier))


def _marked(file: File) -> File:
    events: list[Event] = []
    resets, latest, latest_of = 0, "", dict[EventType, str]()
    for event in file.events:
        # The events of one reading overlap, so only one that ended too early is out of place.
        too_early = event.ended < latest or event.started <= latest_of.get(event.type, "")
        if too_early or event.clock_resets > resets:
            resets, latest, latest_of = max(resets + 1, event.clock_resets), "", {}
        latest = max(latest, event.started)
        if event.type in _DECISIVE:
            latest_of[event.type] = event.started
        events.append(
            event if event.clock_resets == resets else replace(event, clock_resets=resets)
        )
    return replace(file, events=tuple(events)) if resets else file
