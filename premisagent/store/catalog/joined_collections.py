"""The collections inside this one whose records it has taken over, and their catalogs' stamps."""

from premisagent.store.catalog.catalog import Catalog


def folders(catalog: Catalog) -> list[bytes]:
    return [
        each for (each,) in catalog.sql.execute("SELECT folder FROM joined WHERE folder != x''")
    ]


def stamp_of(catalog: Catalog, folder: bytes) -> str:
    rows = catalog.sql.execute("SELECT stamp FROM joined WHERE folder = ?", (folder,))
    return "".join(stamp for (stamp,) in rows)


def add(catalog: Catalog, folder: bytes, stamp: str) -> None:
    with catalog.transaction():
        catalog.sql.execute("REPLACE INTO joined VALUES (?, ?)", (folder, stamp))
