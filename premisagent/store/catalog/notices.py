"""What has happened to the records themselves, which is said once and alerted once."""

from premisagent.model.text import note
from premisagent.store.catalog.catalog import Catalog


def add(catalog: Catalog, text: str) -> None:
    catalog.write("INSERT INTO notices (text) VALUES (?)", (note(text),))


def unshown(catalog: Catalog) -> list[str]:
    return catalog.column("SELECT text FROM notices WHERE NOT shown")


def mark_shown(catalog: Catalog, texts: list[str]) -> None:
    catalog.write("UPDATE notices SET shown = 1 WHERE text = ?", *zip(texts))


def unalerted(catalog: Catalog) -> list[str]:
    return catalog.column("SELECT text FROM notices WHERE NOT alerted")


def mark_alerted(catalog: Catalog) -> None:
    """Mark all as alerted, in the transaction that queues them."""
    catalog.sql.execute("UPDATE notices SET alerted = 1 WHERE NOT alerted")
