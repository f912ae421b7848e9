"""The SQL condition for a name pattern. SQLite spares Python all the rows that it can."""

import re

from premisagent.model.file_filter import NamePattern
from premisagent.store.catalog import Catalog

_AS_LIKE = {ord("\\"): r"\\", ord("%"): r"\%", ord("_"): r"\_", ord("*"): "%", ord("?"): "_"}
FOLDED_FROM_OTHERS = "afhijklnstwy;`"
"""The ASCII that folding can make of other characters, as it makes "ss" of "ß"."""


def name_condition(
    catalog: Catalog, number: int, pattern: NamePattern
) -> tuple[str, tuple[str, ...]]:
    if "\0" in pattern.glob:
        return "0", ()
    function = f"matches_name_{number}"
    catalog.sql.create_function(function, 1, pattern.matches)
    subject = roughly = "CAST(name AS TEXT)"
    is_ascii = "length(name) = length(CAST(name AS TEXT))"
    if pattern.is_for_paths:
        subject = "iif(folder = x'', '/', '/' || folder || '/') || name"
        roughly = "folder || '/' || name"
        is_ascii += " AND length(folder) = length(CAST(folder AS TEXT))"
    exactly, values = f"{function}(CAST({subject} AS BLOB))", [_certain_part(pattern.glob)]
    if not re.search("[\ud800-\udfff]", pattern.glob):  # bytes that are not UTF-8
        exactly = rf"iif({is_ascii}, {subject} LIKE ? ESCAPE '\', {exactly})"
        values.append(pattern.glob.translate(_AS_LIKE))
    return rf"{roughly} LIKE ? ESCAPE '\' AND {exactly}", tuple(values)


def _certain_part(glob: str) -> str:
    """Return a LIKE pattern that every match fits, however its other characters are spelled."""
    rough = re.sub(rf"^\**/|[^ -~]|[?{FOLDED_FROM_OTHERS}]", "*", glob)
    return re.sub(r"\*+", "*", rough).translate(_AS_LIKE)
