"""A listed file as plain values, for `list --json` and for a search's CSV."""

from typing import Any

from premisagent.model import paths
from premisagent.model.standing import ListedState, Standing
from premisagent.model.times import SECOND, instant
from premisagent.reports.list_and_count import ListedFile
from premisagent.store.catalog.entry import Entry

_NO_ENTRY = Entry(b"", b"")


def fields_of(file: ListedFile) -> dict[str, Any]:
    """Return the fields of one file; what is not known is None."""
    entry = file.entry or _NO_ENTRY
    digests = (key.partition(":") for key in (entry.digest, *entry.more_digests.split()) if key)
    return {
        "path": paths.as_text(file.path or b"."),
        "state": file.state.value,
        "detail": file.detail or None,
        "size": entry.size,
        "puid": entry.puid or None,
        "format": entry.format or None,
        "mime": entry.mime or None,
        "modified": entry.modified or None,
        "last_checked": instant(int(file.checked_at * SECOND)) if file.checked_at else None,
        "verdict": file.verdict[0] or None,
        "verdict_detail": file.verdict[1] or None,
        "cut_short": entry.cut_short or None,
        "digests": {algorithm: value for algorithm, _, value in digests},
        "iri": entry.iri or None,
    }


FIELDS = tuple(fields_of(ListedFile(b"", Standing(ListedState.UNRECORDED), "")))
