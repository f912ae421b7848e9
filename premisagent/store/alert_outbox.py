"""Which problems have been alerted, and the alerts that have yet to be delivered."""

import os
import time
from collections.abc import Collection as Several
from collections.abc import Iterable

from premisagent.model.alerts import Alert
from premisagent.model.states import Finding, State
from premisagent.model.times import instant
from premisagent.store import history
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection


def queue_new_problems(
    collection: Collection,
    catalog: Catalog,
    channels: Iterable[str],
    command: str,
    errors: Several[str],
) -> None:
    """Put the problems that no alert has told of into each channel's outbox.

    `errors` are all that `command` now has; those that it had before and has no more are over.
    """
    if not any(_new_and_ended(catalog, command, errors)):
        return
    with catalog.transaction():
        fresh, over = _new_and_ended(catalog, command, errors)
        catalog.sql.executemany("DELETE FROM alerted WHERE path = ?", ((key,) for key in over))
        catalog.sql.executemany(
            "INSERT OR REPLACE INTO alerted VALUES (?, ?)",
            ((key, state) for key, state, _ in fresh),
        )
        if fresh:
            findings = [
                Finding(os.fsdecode(key or b"."), State(state), detail)
                for key, state, detail in fresh
                if state not in ("", history.OFFLINE)
            ]
            said = [detail for _, state, detail in fresh if state in ("", history.OFFLINE)]
            root, now = os.fsdecode(collection.root), instant(time.time_ns())
            alert = Alert.of(collection.host, root, now, findings, said).to_json()
            catalog.sql.executemany(
                "INSERT INTO outbox (channel, alert) VALUES (?, ?)", ((c, alert) for c in channels)
            )


def _new_and_ended(
    catalog: Catalog, command: str, errors: Several[str]
) -> tuple[list[history.PathProblem], list[bytes]]:
    # A path cannot hold NUL, so keys that start with one stand for errors.
    own = b"\0%s\0" % command.encode()
    now = {path: (state, detail) for path, state, detail in history.path_problems(catalog, b"")}
    # Offline storage is an error of the run, and a trouble in the catalog as well.
    errors = set(errors) - {detail for _, detail in now.values()}
    now |= {entry.path: (entry.state, entry.detail) for entry in catalog.problems(b"")}
    now |= {own + os.fsencode(error): ("", error) for error in errors}
    told = dict(catalog.sql.execute("SELECT path, problem FROM alerted"))
    fresh = [(key, *problem) for key, problem in sorted(now.items()) if told.get(key) != problem[0]]
    over = [key for key in told.keys() - now.keys() if key[:1] != b"\0" or key.startswith(own)]
    return fresh, over


def waiting(catalog: Catalog, channel: str) -> tuple[int, Alert] | None:
    """Return all that a channel has yet to deliver, as one alert, and the id of its last part."""
    merged = None
    query = "SELECT id, alert FROM outbox WHERE channel = ? ORDER BY id"
    for row, text in catalog.sql.execute(query, (channel,)).fetchall():
        alert = Alert.from_json(text)
        merged = (row, merged[1].then(alert) if merged else alert)
    return merged


def delivered(catalog: Catalog, channel: str, last: int) -> None:
    with catalog.transaction():
        catalog.sql.execute("DELETE FROM outbox WHERE channel = ? AND id <= ?", (channel, last))


def undelivered(catalog: Catalog) -> int:
    return int(catalog.sql.execute("SELECT count(*) FROM outbox").fetchone()[0])
