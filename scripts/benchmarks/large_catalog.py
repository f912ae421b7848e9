"""Make a catalog of a million files in minutes, by copying the rows of a real scan."""

import os
import sqlite3
import time
from contextlib import closing

from premisagent.store.catalog.roll_up import roll_up
from scripts.benchmarks import data
from scripts.benchmarks.measuring import PRODUCT, seconds

_MODELS = 2_000
_SAMPLED = 9
# Of each ten files, seven are in folders of 200, two in folders of 2, and one in a single folder.
_COPIED = {
    "folder": """CAST(CASE WHEN n < :all * 0.7 THEN printf('series/box%04d', n / 200)
        WHEN n < :all * 0.9 THEN printf('works/work%06d', n / 2) ELSE 'flat' END AS BLOB)""",
    "name": """CAST(printf(iif(n % 10 = 0, 'Übersicht%07d', 'item%07d'), n)
        || substr(CAST(name AS TEXT), 12) AS BLOB)""",
    "iri": "'urn:uuid:' || lower(hex(randomblob(18)))",
    "digest": "'sha256:' || lower(hex(randomblob(32)))",
    "more_digests": "'md5:' || lower(hex(randomblob(16)))",
    "checked_at": ":now - 400 * 86400.0 * (:all - n) / :all",
    "state": "CASE n % 2000 WHEN 777 THEN 'corrupt' WHEN 1777 THEN 'missing' ELSE 'ok' END",
    "validity": "iif(n % 200 = 55, 'invalid', 'valid')",
    "id": "n + 1 + :models",
}


def large_catalog(root, files):
    """The files were checked over 400 days, so a tenth are overdue. One in 1,000 has a problem.

    Only the files whose stat a verdict takes are on disk, as hard links.
    """
    models = min(_MODELS, files)
    data.small_files(root / "models", models, largest=2)
    seconds([PRODUCT, "scan", root, "--algorithm", "sha256,md5"])
    values = {"all": files - models, "models": models, "now": time.time()}
    numbers = "WITH numbers (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers LIMIT :all)"
    with closing(sqlite3.connect(root / ".premisagent/catalog.sqlite")) as sql, sql:
        sql.execute("PRAGMA cache_size = -2000000")
        columns = [row[1] for row in sql.execute("PRAGMA table_info(files)")]
        copied = ", ".join(_COPIED.get(column, column) for column in columns)
        for table, row in (("files", copied), ("records", f"{_COPIED['id']}, turtle")):
            sql.execute(f"CREATE TEMP TABLE model_{table} AS SELECT * FROM {table}")
            sql.execute(f"CREATE INDEX temp.by_{table} ON model_{table} (id)")
            sql.execute(
                f"{numbers} INSERT INTO {table} SELECT {row} FROM numbers "
                f"CROSS JOIN model_{table} ON id = n % :models + 1",
                values,
            )
        roll_up(sql)
        _link_sampled_files(sql, os.fsencode(root), models)
    return root


def _link_sampled_files(sql, root, models):
    rows = sql.execute("SELECT id, folder, name FROM model_files")
    originals = {row: os.path.join(root, folder, name) for row, folder, name in rows}
    samples = [f"ORDER BY iri LIMIT {_SAMPLED * 2}"] + [
        f"AND folder >= CAST('{top}' AS BLOB) ORDER BY folder, name LIMIT 200"
        for top in ("flat", "series", "works")
    ]
    for sample in samples:
        query = f"SELECT id, folder, name FROM files WHERE +id > {models} {sample}"
        for row, folder, name in sql.execute(query).fetchall():
            os.makedirs(os.path.join(root, folder), exist_ok=True)
            if not os.path.exists(path := os.path.join(root, folder, name)):
                os.link(originals[(row - 1) % models + 1], path)
