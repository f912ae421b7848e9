"""What has happened to the records themselves, which is said once and alerted once."""

from premisagent.model.text import note
from premisagent.store.catalog.catalog import Catalog


def add(catalog: Catalog, text: str) -> None:
    with catalog.transaction():
        catalog.sql.execute("INSERT INTO notices (text) VALUES (?)", (note(text),))


def unshown(catalog: Catalog) -> list[str]:
    return [text for (text,) in catalog.sql.execute("SELECT text FROM notices WHERE NOT shown")]


def mark_shown(catalog: Catalog, texts: list[str]) -> None:
    with catalog.transaction():
        catalog.sql.executemany("UPDATE notices SET shown = 1 WHERE text = ?", zip(texts))


def unalerted(catalog: Catalog) -> list[str]:
    return [text for (text,) in catalog.sql.execute("SELECT text FROM notices WHERE NOT alerted")]


def mark_alerted(catalog: Catalog) -> None:
    """In the transaction that queues them."""
    catalog.sql.execute("UPDATE notices SET alerted = 1 WHERE NOT alerted")
