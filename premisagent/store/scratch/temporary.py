"""Collections of any size for the length of one command, which spill to a temporary file."""

import hashlib
import sqlite3

_REMEMBERED = 20_000


def open_temporary(schema: str) -> sqlite3.Connection:
    connection = sqlite3.connect("", isolation_level=None)
    connection.executescript(
        f"PRAGMA journal_mode = OFF; PRAGMA cache_size = -8000; {schema} BEGIN;"
    )
    return connection


def key_of(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=12).digest()


class SeenSet:
    def __init__(self) -> None:
        self._recent: set[object] = set()
        self._sql = open_temporary("CREATE TABLE seen (key BLOB PRIMARY KEY) WITHOUT ROWID;")

    def is_first(self, thing: object) -> bool:
        if thing in self._recent:
            return False
        if len(self._recent) >= _REMEMBERED:
            self._recent.clear()
        self._recent.add(thing)
        statement = "INSERT OR IGNORE INTO seen VALUES (?)"
        return bool(self._sql.execute(statement, (key_of(str(thing)),)).rowcount)

    def close(self) -> None:
        self._sql.close()


class FirstPaths:
    """Remembers the first path that came with each key."""

    def __init__(self) -> None:
        self._sql = open_temporary("CREATE TABLE first (key TEXT PRIMARY KEY, path) WITHOUT ROWID;")

    def setdefault(self, key: str, path: bytes) -> bytes:
        self._sql.execute("INSERT OR IGNORE INTO first VALUES (?, ?)", (key, path))
        return bytes(
            self._sql.execute("SELECT path FROM first WHERE key = ?", (key,)).fetchone()[0]
        )

    def close(self) -> None:
        self._sql.close()
