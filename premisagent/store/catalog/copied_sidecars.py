"""Give rows the stamps of their sidecars' copies, when `relocate` moves a mirror."""

from collections.abc import Iterable

from premisagent.store.catalog.catalog import Catalog

_TABLE = "CREATE TEMP TABLE IF NOT EXISTS copied (was TEXT PRIMARY KEY, now TEXT) WITHOUT ROWID"


def note_copies(catalog: Catalog, stamps: Iterable[tuple[str, object]]) -> None:
    """Keep pairs of an old and a new stamp, for as long as the catalog is open."""
    with catalog.transaction():
        catalog.sql.execute(_TABLE)
        catalog.sql.executemany("REPLACE INTO copied VALUES (?, ?)", stamps)


def switch_to_copies(catalog: Catalog) -> None:
    with catalog.transaction():
        catalog.sql.execute(_TABLE)
        catalog.sql.execute(
            "UPDATE files SET sidecar_stamp = (SELECT now FROM copied WHERE was = sidecar_stamp) "
            "WHERE apart AND sidecar_stamp IN (SELECT was FROM copied)"
        )
