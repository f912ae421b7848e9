"""The SQL condition for a name pattern. SQLite spares Python all the rows that it can.

SQLite folds ASCII alone, so it answers for names in ASCII, and only rules out others.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache

from premisagent.model.file_filter import NamePattern, folded
from premisagent.store.catalog.catalog import Catalog

_AS_LIKE = {ord("\\"): r"\\", ord("%"): r"\%", ord("_"): r"\_", ord("*"): "%", ord("?"): "_"}
FOLDED_FROM_OTHERS = "afhijklnstwy;`"
"""The ASCII that folding can make of other characters, as it makes "ss" of "ß"."""
_END_OF_FOLDING = 0x30000


def name_condition(
    catalog: Catalog, number: int, pattern: NamePattern
) -> tuple[str, tuple[str, ...]]:
    glob = pattern.glob
    if "\0" in glob:
        return "0", ()
    function = f"matches_name_{number}"
    catalog.sql.create_function(function, 1, pattern.matches)
    subject = roughly = "CAST(name AS TEXT)"
    is_ascii = "length(name) = length(CAST(name AS TEXT))"
    if pattern.is_for_paths:
        subject = "iif(folder = x'', '/', '/' || folder || '/') || name"
        roughly = "folder || '/' || name"
        is_ascii += " AND length(folder) = length(CAST(folder AS TEXT))"
    fits, exactly = rf"{roughly} LIKE ? ESCAPE '\'", f"{function}(CAST({subject} AS BLOB))"
    if glob.isascii():
        sql = rf"{fits} AND iif({is_ascii}, {subject} LIKE ? ESCAPE '\', {exactly})"
        return sql, (_certain_ascii(glob), glob.translate(_AS_LIKE))
    if re.search("[\ud800-\udfff]", glob):  # a byte that is not UTF-8 passes for ASCII
        is_ascii = "0"
    sql = f"{fits} AND NOT ({is_ascii}) AND {roughly} GLOB ? AND {exactly}"
    return sql, (_certain_ascii(glob), _certain_others(glob))


def _certain_ascii(glob: str) -> str:
    """Return a LIKE pattern that every match fits, however its other characters are spelled."""
    rough = re.sub(rf"^\**/|[^ -~]|[?{FOLDED_FROM_OTHERS}]", "*", glob)
    return re.sub(r"\*+", "*", rough).translate(_AS_LIKE)


def _certain_others(glob: str) -> str:
    """Return a GLOB pattern that every match fits, from the letters that cannot be taken apart."""
    spellings, in_expansions = _foldings()

    def spelled(letter: str) -> str:
        is_whole = letter.isalpha() and unicodedata.is_normalized("NFD", letter)
        if letter.isascii() or not is_whole or letter in in_expansions:
            return "*"
        return f"[{letter}{spellings[letter]}]" if letter in spellings else letter

    return re.sub(r"\*+", "*", "".join(map(spelled, glob)))


@cache
def _foldings() -> tuple[dict[str, str], set[str]]:
    """Return what is folded to each letter, and the letters that come of folding one to several."""
    spellings: dict[str, str] = defaultdict(str)
    for each in map(chr, range(0x80, _END_OF_FOLDING)):
        if (result := folded(each)) != each:
            spellings[result] += each
    return dict(spellings), {letter for each in spellings if len(each) > 1 for letter in each}
