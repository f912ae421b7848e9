"""Count a catalog's rows again, to hold its totals by folder against."""

import sqlite3
from collections import Counter
from contextlib import closing


def assert_totals_equal_a_recount(path):
    """Every writer of the product leaves them rolled up."""
    with closing(sqlite3.connect(path)) as sql:
        assert sql.execute("SELECT * FROM totals_changes").fetchall() == []
        key = "folder, validity, state, excluded"
        rows = sql.execute(f"SELECT {key}, puid, size, checked_at FROM files").fetchall()
        amounts = "files, bytes, earliest, latest"
        kept = sql.execute(
            f"SELECT {key}, day, puid, {amounts} FROM folder_totals UNION ALL "
            f"SELECT {key}, day, NULL, {amounts} FROM subfolder_totals"
        )
        kept = {row[:6]: row[6:] for row in kept}
    files, sizes = Counter(), Counter()
    for folder, *kind, puid, size, checked in rows:
        day = -1 if checked is None else int(max(checked, 0) // 86_400)
        parts = folder.split(b"/") if folder else []
        above = [(b"/".join(parts[:depth]), *kind, day, None) for depth in range(len(parts))]
        for group in ((folder, *kind, day, puid), *above):
            files[group] += 1
            sizes[group] += size or 0
            assert checked is None or kept[group][2] <= checked <= kept[group][3]
    assert {k: v[:2] for k, v in kept.items()} == {k: (files[k], sizes[k]) for k in files}
