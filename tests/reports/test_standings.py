"""Whatever is done to the catalog, counts and searches answer as a look at each file would."""

import random
from collections import Counter

import pytest

from premisagent.model.file_filter import FileFilter
from premisagent.model.problems.causes import Cause
from premisagent.model.settings import Options
from premisagent.model.standing import CheckLimits, ListedState, ListedVerdict
from premisagent.model.times import CLOCK_SLACK
from premisagent.reports.list_and_count import Standings
from premisagent.store.catalog import roll_up
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.locate.find_collection import locate
from premisagent.store.queries import count_rows
from tests.support.files import put
from tests.support.totals import assert_totals_equal_a_recount

FOLDERS = (b"", b"a", b"a/b", b"a/b/c/d", b"a b", b"a0", b"\xff/\xfe")
SCOPES = (*FOLDERS, b"a/b/c", b"\xff", b"a/1", b"nowhere")
DAY = 86_400
TIMES = [20_000 * DAY + offset for offset in (-400 * DAY, -1, -0.25, 0, 0.1, 7, 5_000, DAY)]


def change_something(catalog, pick):
    folder, name = pick(FOLDERS), pick((b"1", b"2", b"3"))
    before = catalog.entry(Entry(folder, name).path)
    fields = {
        "state": pick(("ok",) * 6 + ("corrupt", "missing", "forgotten")),
        "checked_at": pick([None, -5.0, *TIMES]),
        "size": pick((None, 1, 1_000)),
        "puid": pick(("", "fmt/1")),
        "validity": pick(("", "valid", "invalid", "infected", "unchecked")),
        "cut_short": pick(("", "", "it ends early")),
        "excluded": pick((False, False, False, True)),
    }
    match pick(("put", "put", "check", "check", "drop", "move", "exclude", "problem", "seen")):
        case "check" if before:
            catalog.put(before._replace(checked_at=pick(TIMES)), None, before)
        case "drop" if before:
            catalog.drop(before)
        case "move" if before:  # perhaps onto another row
            catalog.put(before._replace(folder=pick(FOLDERS)), None, before)
        case "exclude":
            catalog.sql.execute(
                "UPDATE files SET excluded = NOT excluded WHERE folder = ?", [folder]
            )
        case "problem":
            path = pick((folder, Entry(folder, name).path))
            state = pick(("unreadable", "offline", "invalid-package", None, None, None))
            catalog.sql.execute("DELETE FROM troubles WHERE path = ?", [path])
            if state and (path or pick((0, 0, 1))):
                catalog.sql.execute("INSERT INTO troubles VALUES (?, ?, 'why')", [path, state])
        case "seen":
            table = pick(("unrecorded", "left_offline"))
            catalog.sql.execute(
                f"REPLACE INTO {table} VALUES (?, ?, ?)", [folder, name, pick(TIMES)]
            )
        case _:
            catalog.put(Entry(folder, name)._replace(**fields), None, before)


def assert_answers_as_the_rows(catalog, scope, limits):
    rows = [
        each
        for each in catalog.rows_where("state != 'forgotten'")
        if not scope or (each.path + b"/").startswith(scope + b"/")
    ]
    assert catalog.totals(scope) == (len(rows), sum(each.size or 0 for each in rows))
    standings = Standings(catalog, scope, limits)
    files, counts = list(standings.files(FileFilter())), standings.count(scope)
    assert sorted(each.entry for each in files if each.entry) == sorted(rows)
    assert {k: n.files for k, n in counts.items()} == Counter(each.standing for each in files)
    assert counts.size == catalog.totals(scope)[1]
    assert counts == Standings(catalog, b"", limits).count(scope)
    for wanted in (
        *(FileFilter(states=(each,)) for each in ListedState if each != "forgotten"),
        *(FileFilter(verdicts=(each,)) for each in ListedVerdict),
    ):
        assert list(standings.files(wanted)) == [f for f in files if wanted.takes(f.standing)]

    checks = [each.checked_at for each in rows if each.state != "missing" and not each.excluded]
    checks.sort(key=lambda at: (at is not None, at))
    found = count_rows.oldest_and_newest(catalog, scope)
    assert [each.checked_at for each in found if each] == checks[:1] + checks[-1:]


@pytest.mark.parametrize(("seed", "few"), [(1, 0), (2, 5_000)])
def test_totals_answer_as_a_recount(root, scan, monkeypatch, seed, few):
    monkeypatch.setattr(count_rows, "FEW_ROWS", few)
    monkeypatch.setattr(roll_up, "_AT_A_TIME", 3 + few)
    put(root / "first"), scan()
    pick = random.Random(seed).choice

    def ask():
        for scope in SCOPES:
            stale, now = sorted((pick(TIMES), pick(TIMES)))
            now -= pick((0, CLOCK_SLACK))
            limits = CheckLimits(now, now - stale, pick((None, None, None, Cause.TOUCHED)))
            assert_answers_as_the_rows(catalog, scope, limits)

    with Catalog.open(locate(root, Options())[0], writable=True) as catalog:
        for _ in range(10):
            with catalog.transaction():
                for _ in range(pick((1, 4, 20))):
                    change_something(catalog, pick)
                ask()  # before they are rolled up
            ask()
            catalog.thaw()
            assert_totals_equal_a_recount(root / ".premisagent/catalog.sqlite")
