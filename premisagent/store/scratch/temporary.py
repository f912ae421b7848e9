"""Collections of any size for the length of one command, which spill to a temporary file."""

import hashlib
import sqlite3

_REMEMBERED = 20_000


class TemporaryDatabase:
    def __init__(self, schema: str) -> None:
        self._sql = sqlite3.connect("", isolation_level=None)
        pragmas = "PRAGMA journal_mode = OFF; PRAGMA cache_size = -8000;"
        self._sql.executescript(f"{pragmas} {schema} BEGIN;")

    def close(self) -> None:
        self._sql.close()

    def _column(self, query: str, *values: object) -> list[bytes]:
        return [row[0] for row in self._sql.execute(query, values)]


def key_of(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=12).digest()


class SeenSet(TemporaryDatabase):
    def __init__(self) -> None:
        super().__init__("CREATE TABLE seen (key BLOB PRIMARY KEY) WITHOUT ROWID;")
        self._recent: set[object] = set()

    def is_first(self, thing: object) -> bool:
        if thing in self._recent:
            return False
        if len(self._recent) >= _REMEMBERED:
            self._recent.clear()
        self._recent.add(thing)
        statement = "INSERT OR IGNORE INTO seen VALUES (?)"
        return bool(self._sql.execute(statement, (key_of(str(thing)),)).rowcount)


class FirstPaths(TemporaryDatabase):
    """Remembers the first path that came with each key."""

    def __init__(self) -> None:
        super().__init__("CREATE TABLE first (key TEXT PRIMARY KEY, path) WITHOUT ROWID;")

    def setdefault(self, key: str, path: bytes) -> bytes:
        self._sql.execute("INSERT OR IGNORE INTO first VALUES (?, ?)", (key, path))
        return self._column("SELECT path FROM first WHERE key = ?", key)[0]
