"""Read the tab-separated tables that ship in this package."""

import csv
from importlib import resources


def rows(name: str) -> list[dict[str, str]]:
    """Return a table's rows by column name. A row may leave off empty cells at its end."""
    lines = resources.files(__package__).joinpath(name).read_text("utf-8").splitlines()
    # Constructs hold Turtle's quotation marks, which are not the table's.
    return list(csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE, restval=""))
