"""The catalog's tables, as the steps that lead to them. A released step never changes."""

import contextlib
import re
import sqlite3

from premisagent.model.errors import BadRecordError, CatalogDamagedError
from premisagent.model.fixity_check_history import signature_failure
from premisagent.model.inspection_events import cut_short
from premisagent.model.notes import CUT_SHORT, damage_in, digests_found
from premisagent.model.times import SECOND, nanoseconds
from premisagent.store.catalog import compression
from premisagent.store.catalog.roll_up import roll_up

# Paths are BLOBs, since a name need not be text. Times are seconds since 1970.
_FORMAT_1 = """
CREATE TABLE files (
    folder BLOB NOT NULL, name BLOB NOT NULL, state TEXT NOT NULL, detail TEXT NOT NULL,
    stamp TEXT, sidecar_stamp TEXT, apart INTEGER NOT NULL, conforms_to TEXT NOT NULL,
    checked_at REAL, tried_at REAL NOT NULL,
    iri TEXT NOT NULL, size INTEGER, digest TEXT NOT NULL, more_digests TEXT NOT NULL,
    inode TEXT NOT NULL, engines TEXT NOT NULL, extras TEXT NOT NULL,
    puid TEXT NOT NULL, format TEXT NOT NULL,
    mime TEXT NOT NULL, modified TEXT NOT NULL, remarks TEXT NOT NULL,
    id INTEGER PRIMARY KEY AUTOINCREMENT, revision INTEGER NOT NULL,
    UNIQUE (folder, name));
CREATE INDEX files_by_iri ON files (iri);
CREATE INDEX files_by_digest ON files (digest, inode);
CREATE INDEX files_by_age ON files (tried_at);
CREATE INDEX files_not_ok ON files (state, digest) WHERE state != 'ok';
CREATE TABLE records (id INTEGER PRIMARY KEY, turtle BLOB NOT NULL);
CREATE TABLE folders (path BLOB PRIMARY KEY, inode TEXT NOT NULL, mounted INTEGER NOT NULL);
CREATE TABLE troubles (path BLOB PRIMARY KEY, state TEXT NOT NULL, detail TEXT NOT NULL);
CREATE TABLE joined (folder BLOB PRIMARY KEY, stamp TEXT NOT NULL);
CREATE TABLE journal (renames TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, command TEXT NOT NULL, scope BLOB NOT NULL,
    started REAL NOT NULL, ended REAL, exit_code INTEGER, counts TEXT, bytes_read INTEGER,
    complete INTEGER NOT NULL DEFAULT 0);
CREATE TABLE alerted (path BLOB PRIMARY KEY, problem TEXT NOT NULL);
CREATE TABLE outbox (id INTEGER PRIMARY KEY, channel TEXT NOT NULL, alert TEXT NOT NULL);
CREATE TABLE totals (
    puid TEXT, format TEXT, files INTEGER NOT NULL, bytes INTEGER NOT NULL,
    PRIMARY KEY (puid, format)) WITHOUT ROWID;
CREATE TRIGGER count_in AFTER INSERT ON files WHEN new.state != 'forgotten' BEGIN
    INSERT INTO totals VALUES (new.puid, new.format, 1, coalesce(new.size, 0))
    ON CONFLICT DO UPDATE SET files = files + 1, bytes = bytes + excluded.bytes; END;
CREATE TRIGGER count_out AFTER DELETE ON files WHEN old.state != 'forgotten' BEGIN
    UPDATE totals SET files = files - 1, bytes = bytes - coalesce(old.size, 0)
    WHERE puid = old.puid AND format = old.format; END;
"""

# `store/catalog/entry.py` says what the columns of `files` mean.
_FORMAT_2 = """
ALTER TABLE files ADD excluded INTEGER NOT NULL DEFAULT 0;
ALTER TABLE files ADD first_iri TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD bad_digest TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD failed_signature TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD sidecar_checked_at REAL;
ALTER TABLE files ADD later_checks TEXT NOT NULL DEFAULT '';
CREATE INDEX files_by_check ON files (checked_at);
CREATE INDEX files_by_inode ON files (inode);
CREATE INDEX files_given_up ON files (name, size) WHERE state = 'forgotten';
CREATE INDEX files_excluded ON files (excluded) WHERE excluded;
CREATE INDEX files_excluded_by_name ON files (name, size) WHERE excluded;
CREATE INDEX files_by_first_iri ON files (first_iri) WHERE first_iri != '';
CREATE INDEX files_by_bad_digest ON files (bad_digest) WHERE bad_digest != '';
ALTER TABLE runs ADD failure TEXT NOT NULL DEFAULT '';
ALTER TABLE runs ADD accepted INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD covers INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD patterns TEXT NOT NULL DEFAULT '{}';
UPDATE runs SET covers = complete AND command IN ('scan', 'watch', 'import');
UPDATE runs SET failure = 'it did not finish' WHERE exit_code = 3 AND NOT complete
    AND NOT EXISTS (SELECT 1 FROM troubles) AND counts NOT LIKE '%"un%';
CREATE INDEX runs_by_scope ON runs (scope, command);
CREATE INDEX runs_that_cover ON runs (scope) WHERE covers;
CREATE INDEX runs_in_doubt ON runs (id) WHERE ended IS NULL OR failure != '';
CREATE TABLE unrecorded (
    folder BLOB NOT NULL, name BLOB NOT NULL, seen_by TEXT NOT NULL,
    PRIMARY KEY (folder, name)) WITHOUT ROWID;
CREATE TABLE left_offline (
    folder BLOB NOT NULL, name BLOB NOT NULL, at REAL NOT NULL,
    PRIMARY KEY (folder, name)) WITHOUT ROWID;
CREATE TABLE notices (
    id INTEGER PRIMARY KEY, text TEXT NOT NULL,
    shown INTEGER NOT NULL DEFAULT 0, alerted INTEGER NOT NULL DEFAULT 0);
ALTER TABLE files ADD cut_short TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD validity TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD validity_tool TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD validity_detail TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD inspected_as TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD inspected_at REAL NOT NULL DEFAULT 0;
ALTER TABLE files ADD judged_by TEXT NOT NULL DEFAULT '';
ALTER TABLE files ADD compared_beside INTEGER NOT NULL DEFAULT 0;
CREATE INDEX files_faulty ON files (folder, name, validity, cut_short, state)
    WHERE (validity IN ('invalid', 'infected') OR cut_short != '');
"""
# `store/queries/count_rows.py` says what the next tables are for. Day -1 stands for no check.
DAY_OF = "coalesce(max(CAST({0}.checked_at AS INTEGER), 0) / 86400, -1)"
_GROUP_OF = "{0}.folder, {0}.validity, {0}.state, {0}.excluded, " + DAY_OF + ", {0}.puid"
_GROUP = "folder BLOB, validity TEXT, state TEXT, excluded INTEGER, day INTEGER"
_AMOUNTS = "files INTEGER NOT NULL, bytes INTEGER NOT NULL, earliest REAL, latest REAL"
_IN = f"({_GROUP_OF.format('new')}, 1, coalesce(new.size, 0), new.checked_at, new.checked_at)"
_OUT = f"({_GROUP_OF.format('old')}, -1, -coalesce(old.size, 0), NULL, NULL)"
_FORMAT_2 += f"""CREATE TABLE folder_totals ({_GROUP}, puid TEXT, {_AMOUNTS},
    PRIMARY KEY (folder, validity, state, excluded, day, puid)) WITHOUT ROWID;
CREATE TABLE subfolder_totals ({_GROUP}, {_AMOUNTS},
    PRIMARY KEY (folder, validity, state, excluded, day)) WITHOUT ROWID;
CREATE TABLE totals_changes ({_GROUP}, puid TEXT, {_AMOUNTS});
INSERT INTO totals_changes SELECT {_GROUP_OF.format("files")}, count(*), coalesce(sum(size), 0),
    min(checked_at), max(checked_at) FROM files GROUP BY 1, 2, 3, 4, 5, 6;
CREATE TRIGGER note_in AFTER INSERT ON files BEGIN INSERT INTO totals_changes VALUES {_IN}; END;
CREATE TRIGGER note_out AFTER DELETE ON files BEGIN INSERT INTO totals_changes VALUES {_OUT}; END;
CREATE TRIGGER note_change
    AFTER UPDATE OF folder, puid, validity, state, excluded, checked_at, size ON files
    BEGIN INSERT INTO totals_changes VALUES {_OUT}, {_IN}; END;
"""
# A file's second and third digests are found by their first digits. Few files have a fourth.
_FROM_SECOND = "substr(more_digests, instr(more_digests, ':') + 1)"
SECOND_DIGEST = "substr(more_digests, instr(more_digests, ':') + 1, 6)"
THIRD_DIGEST = f"substr({_FROM_SECOND}, instr({_FROM_SECOND}, ':') + 1, 6)"
HAS_SECOND, HAS_THIRD = "more_digests != ''", "instr(more_digests, ' ')"
HAS_FOURTH = "length(more_digests) - length(replace(more_digests, ' ', '')) > 1"
_FORMAT_2 += f"""CREATE INDEX files_by_second_digest ON files ({SECOND_DIGEST}) WHERE {HAS_SECOND};
CREATE INDEX files_by_third_digest ON files ({THIRD_DIGEST}) WHERE {HAS_THIRD};
CREATE INDEX files_with_fourth_digest ON files (id, more_digests) WHERE {HAS_FOURTH};
"""
LATEST = 2
_LAST_CHECK = re.compile(rb'evType:fix ;\n.*\n\tprov:endedAtTime "([0-9T:.Z-]+)"')


def migrate(sql: sqlite3.Connection, version: int) -> None:
    """Bring a catalog of some version, or an empty file, up to date in the open transaction."""
    for script in (_FORMAT_1, _FORMAT_2)[version:]:
        for statement in script.split(";\n"):
            sql.execute(statement)
    if version == 1:
        _fill_columns_of_format_2(sql)
        roll_up(sql)
    sql.execute(f"PRAGMA user_version = {LATEST}")


def _fill_columns_of_format_2(sql: sqlite3.Connection) -> None:
    from premisagent.rdf.sidecar.read import from_turtle

    found, checked = [], []
    query = "SELECT id, state, digest, turtle FROM files JOIN records USING (id)"
    for row, state, digest, packed in sql.execute(query):
        # A damaged record is left for the run that meets it, which rebuilds the catalog.
        with contextlib.suppress(BadRecordError, CatalogDamagedError):
            turtle = compression.unpack(packed)
            last = _LAST_CHECK.match(turtle, max(turtle.rfind(b"evType:fix ;"), 0))
            if last and state == "ok":
                checked.append(((nanoseconds(last[1].decode()) or 0) / SECOND, row))
            if (
                state == "ok"
                and b"relSubType:sup" not in turtle
                and CUT_SHORT.encode() not in turtle
            ):
                continue
            record = from_turtle(turtle, "file:///")
            first = record.first_iri if record.file.supersedes else ""
            kind, damage = (
                digest.partition(":")[0],
                (damage_in(e.notes) for e in record.file.events),
            )
            seen = (digests_found(each[1]) for each in damage if each and each[0] == "corrupt")
            bad = [each[kind] for each in seen if kind in each]
            signature = signature_failure(record.file) if state != "ok" else ""
            cut = (cut_short(record.file) or ("", ""))[1]
            found.append((first, f"{kind}:{bad[-1]}" if bad else "", signature, cut, row))
    sql.executemany("UPDATE files SET sidecar_checked_at = ? WHERE id = ?", checked)
    sql.executemany(
        "UPDATE files SET first_iri = ?, bad_digest = ?, failed_signature = ?, cut_short = ? "
        "WHERE id = ?",
        found,
    )
