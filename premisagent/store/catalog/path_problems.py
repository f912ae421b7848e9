"""Path problems, which no row holds: those of folders, bags, and files that have no record."""

from collections.abc import Iterable, Sequence

from premisagent.model.paths import descent, join
from premisagent.model.quantities import counted
from premisagent.model.text import storable
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.scope_sql import below
from premisagent.store.collection.packages import DECLARATIONS

OFFLINE = "offline"
"""The state of a mount, or of the root, whose storage is not there."""
INVALID_PACKAGE = "invalid-package"
"""The state of a bag that `import` found invalid."""

PathProblem = tuple[bytes, str, str]
"""A path, its state and the detail."""


def at_or_below(catalog: Catalog, scope: bytes) -> list[PathProblem]:
    sql, values = below("path", scope)
    query = f"SELECT path, state, detail FROM troubles WHERE {sql} ORDER BY path"
    return catalog.sql.execute(query, values).fetchall()


def above(catalog: Catalog, scope: bytes) -> list[PathProblem]:
    query = "SELECT path, state, detail FROM troubles WHERE path = ?"
    folders = list(descent(scope))[:-1]
    return [row for folder in folders for row in catalog.sql.execute(query, (folder,)).fetchall()]


def invalid_packages(catalog: Catalog, limit: int) -> list[tuple[bytes, str]]:
    """Return the first ones' paths and details."""
    query = "SELECT path, detail FROM troubles WHERE state = ? LIMIT ?"
    return catalog.sql.execute(query, (INVALID_PACKAGE, limit)).fetchall()


def update(catalog: Catalog, cleared: Iterable[bytes], found: Iterable[PathProblem]) -> None:
    """Clear and add path problems. A passing fault of its folder never replaces a bag's own."""
    statement = (
        "INSERT INTO troubles VALUES (?, ?, ?) ON CONFLICT DO UPDATE "
        "SET state = excluded.state, detail = excluded.detail "
        f"WHERE state != '{INVALID_PACKAGE}' OR excluded.state = state"
    )
    with catalog.transaction():
        catalog.sql.executemany("DELETE FROM troubles WHERE path = ?", ((p,) for p in cleared))
        catalog.sql.executemany(statement, ((p, state, storable(why)) for p, state, why in found))


def has_declaration(catalog: Catalog, package: bytes) -> bool:
    """Tell whether a file that declares a package is on record, and not forgotten."""
    return any(catalog.current_entry(join(package, name)) for name in DECLARATIONS)


def follow_package(catalog: Catalog, old: bytes, new: bytes) -> None:
    """Move a package's problem along with the file that declares it, in the open transaction."""
    statement = "UPDATE OR REPLACE troubles SET path = ? WHERE path = ? AND state = ?"
    catalog.sql.execute(statement, (new, old, INVALID_PACKAGE))


def set_package_faults(catalog: Catalog, package: bytes, faults: Sequence[str]) -> None:
    """Keep what makes a package invalid. Without faults, it no longer is."""
    if faults:
        more = f" (and {counted(len(faults) - 1, 'other fault')})" if len(faults) > 1 else ""
        update(catalog, [], [(package, INVALID_PACKAGE, faults[0] + more)])
    elif any(each[:2] == (package, INVALID_PACKAGE) for each in at_or_below(catalog, package)):
        update(catalog, [package], [])
