"""Whatever is done to the rows, the totals by folder answer as a count of the rows would."""

import random
from collections import Counter

import pytest

from premisagent.model.settings import Options
from premisagent.store.catalog import roll_up
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.locate.find_collection import locate
from premisagent.store.queries import folder_totals
from premisagent.store.queries.check_counts import count_checks
from premisagent.store.queries.inspected import count_faults, count_validities, first_faults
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
        "validity": pick(("", "valid", "invalid", "infected")),
        "cut_short": pick(("", "", "it ends early")),
        "excluded": pick((False, False, False, True)),
    }
    match pick(("put", "put", "check", "check", "drop", "move", "exclude")):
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
        case _:
            catalog.put(Entry(folder, name)._replace(**fields), None, before)


def assert_answers_as_the_rows(catalog, scope, stale, future):
    rows = [
        each
        for each in catalog.rows_where("state != 'forgotten'")
        if not scope or (each.path + b"/").startswith(scope + b"/")
    ]
    assert catalog.totals(scope) == (len(rows), sum(each.size or 0 for each in rows))
    there = [each for each in rows if each.state != "missing"]
    assert count_validities(catalog, scope) == Counter(each.validity for each in there)
    faults = [fault for each in there for fault in each.faults]
    assert +Counter(count_faults(catalog, scope)) == Counter(each.kind for each in faults)
    assert Counter(first_faults(catalog, scope, 100)[1]) == Counter(faults)

    sound = [each.checked_at for each in rows if each.state == "ok" and not each.excluded]
    counts = count_checks(catalog, scope, stale, future)
    assert counts[:4] == (
        sound.count(None),
        sum(at is not None and at > future for at in sound),
        sum(at is not None and at < stale for at in sound),
        sum(each.state == "ok" and each.excluded for each in rows),
    )
    checks = [each.checked_at for each in there if not each.excluded]
    checks.sort(key=lambda at: (at is not None, at))
    assert [each.checked_at for each in counts[4:] if each] == checks[:1] + checks[-1:]


@pytest.mark.parametrize(("seed", "few"), [(1, 0), (2, 5_000)])
def test_totals_answer_as_a_recount(root, scan, monkeypatch, seed, few):
    monkeypatch.setattr(folder_totals, "FEW_ROWS", few)
    monkeypatch.setattr(roll_up, "_AT_A_TIME", 3 + few)
    put(root / "first"), scan()
    pick = random.Random(seed).choice

    def ask():
        for scope in SCOPES:
            assert_answers_as_the_rows(catalog, scope, *sorted((pick(TIMES), pick(TIMES))))

    with Catalog.open(locate(root, Options())[0], writable=True) as catalog:
        for _ in range(20):
            with catalog.transaction():
                for _ in range(pick((1, 4, 20))):
                    change_something(catalog, pick)
                ask()  # before they are rolled up
            ask()
            assert_totals_equal_a_recount(root / ".premisagent/catalog.sqlite")
