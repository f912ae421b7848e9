"""The renames of sidecars that a commit has yet to make, so that a crash cannot lose them."""

import json
from collections.abc import Iterable
from typing import Any

from premisagent.store.catalog.catalog import Catalog


def pending(catalog: Catalog) -> list[Any]:
    """Return the renames as they were added."""
    rows = catalog.sql.execute("SELECT renames FROM journal").fetchall()
    return [rename for (renames,) in rows for rename in json.loads(renames)]


def add(catalog: Catalog, renames: list[Any]) -> None:
    """Note renames in the open transaction."""
    catalog.sql.execute("INSERT INTO journal VALUES (?)", (json.dumps(renames),))


def clear(catalog: Catalog, stamps: Iterable[tuple[str | None, int | None]]) -> None:
    """Empty the journal, and give each row the stamp of its new sidecar."""
    with catalog.transaction():
        # The new revision voids whatever was decided on the new row beside the old sidecar.
        catalog.sql.executemany(
            "UPDATE files SET sidecar_stamp = ?, revision = revision + 1 WHERE id = ?", stamps
        )
        catalog.sql.execute("DELETE FROM journal")
