"""Which problems have been alerted, and the alerts that have yet to be delivered."""

from collections.abc import Callable, Iterable, Mapping

from premisagent.model.alerts import Alert
from premisagent.store.catalog import notices
from premisagent.store.catalog.catalog import Catalog


def queue_new(
    catalog: Catalog,
    channels: Iterable[str],
    problems: Mapping[bytes, str],
    is_over: Callable[[bytes], bool],
    alert_of: Callable[[list[bytes], list[str]], Alert],
) -> None:
    """Put the problems and notices that no alert has told of into each channel's outbox.

    `problems` maps keys to states. One that is no longer among them and `is_over` is dropped, so
    that it is alerted again if it returns. `alert_of` gets the new keys and the notices.
    """

    def changes() -> tuple[list[bytes], list[str], list[bytes]]:
        told = dict(catalog.sql.execute("SELECT path, problem FROM alerted"))
        fresh = [key for key, state in sorted(problems.items()) if told.get(key) != state]
        over = list(filter(is_over, told.keys() - problems.keys()))
        return fresh, notices.unalerted(catalog), over

    if not any(changes()):
        return
    with catalog.transaction():
        fresh, said, over = changes()
        catalog.sql.executemany("DELETE FROM alerted WHERE path = ?", zip(over))
        catalog.sql.executemany(
            "REPLACE INTO alerted VALUES (?, ?)", ((k, problems[k]) for k in fresh)
        )
        notices.mark_alerted(catalog)
        if fresh or said:
            alert = alert_of(fresh, said).to_json()
            catalog.sql.executemany(
                "INSERT INTO outbox (channel, alert) VALUES (?, ?)", ((c, alert) for c in channels)
            )


def waiting(catalog: Catalog, channel: str) -> dict[int, Alert]:
    """Return what a channel has yet to deliver, oldest first."""
    query = "SELECT id, alert FROM outbox WHERE channel = ? ORDER BY id"
    return {row: Alert.from_json(text) for row, text in catalog.sql.execute(query, (channel,))}


def delivered(catalog: Catalog, rows: Iterable[int]) -> None:
    catalog.write("DELETE FROM outbox WHERE id = ?", *zip(rows))


def channels_waiting(catalog: Catalog) -> set[str]:
    return set(catalog.column("SELECT DISTINCT channel FROM outbox"))


def hand_over(catalog: Catalog, channel: str, others: Iterable[str]) -> None:
    """Give what waits for one channel to others, unless they already have it."""
    statement = (
        "INSERT INTO outbox (channel, alert) SELECT ?1, alert FROM outbox WHERE channel = ?2 "
        "AND alert NOT IN (SELECT alert FROM outbox WHERE channel = ?1) ORDER BY id"
    )
    with catalog.transaction():
        catalog.sql.executemany(statement, ((other, channel) for other in others))
        catalog.sql.execute("DELETE FROM outbox WHERE channel = ?", (channel,))


def undelivered(catalog: Catalog) -> int:
    return int(catalog.value("SELECT count(*) FROM outbox"))
