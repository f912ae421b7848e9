"""The collections inside this one whose records it has taken over, and their catalogs' stamps."""

from premisagent.store.catalog.catalog import Catalog


def folders(catalog: Catalog) -> list[bytes]:
    return catalog.column("SELECT folder FROM joined WHERE folder != x''")


def stamp_of(catalog: Catalog, folder: bytes) -> str:
    return catalog.value("SELECT stamp FROM joined WHERE folder = ?", (folder,)) or ""


def add(catalog: Catalog, folder: bytes, stamp: str) -> None:
    catalog.write("REPLACE INTO joined VALUES (?, ?)", (folder, stamp))
