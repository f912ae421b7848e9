"""`--refresh-sidecars` keeps further good checks out of sidecars, and loses nothing."""

import os
import time

import pytest

from premisagent.model.algorithms import Algorithm
from premisagent.model.facts import Facts, stamp_of
from premisagent.model.fixity_check_history import GoodChecks
from premisagent.pipeline import build_record_in_worker
from premisagent.store.catalog import later_checks
from tests.support.files import flip, put, sidecar, snapshot, until
from tests.support.graphs import LOCAL, Described
from tests.support.verdicts import tamper

YEARLY = ("--refresh-sidecars", "1y")


@pytest.fixture(params=["in workers", "in the main process", "parsed"])
def check(request, root, verify, monkeypatch):
    """Verify by each of the ways that a good check can take."""
    monkeypatch.setattr(
        build_record_in_worker, "WORTH_IT", 1 if request.param == "in workers" else 1000
    )

    def run(*flags):
        if request.param == "parsed":
            os.chmod(root / "a", 0o644)
        return verify(*flags)

    return run


def counts(file):
    record = Described(file)
    return [record.value(LOCAL.checkCount, event) for event in record.events("fix")]


def test_further_checks_go_to_the_catalog_until_the_sidecar_is_old(root, cli, scan, check):
    file = put(root / "a")
    scan(), check(*YEARLY)
    assert counts(file) == [None]
    before = sidecar(file).stat()
    assert [check(*YEARLY).counts for _ in range(3)] == [{"ok": 1}] * 3
    assert scan().code == cli("reindex", root).code == 0
    assert sidecar(file).stat().st_ctime_ns == before.st_ctime_ns
    assert 'checkCount "3"' in cli("show", file, "--turtle").out
    assert 'checkCount> "3"' in cli("export", root, "--format", "ntriples").out
    tamper(root, "UPDATE files SET sidecar_checked_at = sidecar_checked_at - 400 * 86400")
    check(*YEARLY)
    assert counts(file) == [None, "4"]


def test_failures_and_recoveries_always_reach_the_sidecar(root, scan, check):
    file = put(root / "a")
    scan(), check(*YEARLY), check(*YEARLY), flip(file), check(*YEARLY)
    assert Described(file).outcomes("fix") == ["suc", "suc", "fai"]
    flip(file), check(*YEARLY)
    assert Described(file).outcomes("fix") == ["suc", "suc", "fai", "suc"]


def test_check_without_the_flag_brings_the_sidecar_up_to_date(root, scan, check):
    file = put(root / "a")
    scan(), check(), check(*YEARLY), check()
    assert counts(file) == [None, "2"]


def test_sidecar_that_lags_can_be_edited_and_moved(root, scan, check):
    file = put(root / "a")
    scan()
    added = '<urn:x:a> <urn:x:b> "mistaken" .\n'
    sidecar(file).write_text(sidecar(file).read_text() + added), check(), check(*YEARLY)
    sidecar(file).write_text(sidecar(file).read_text().replace("mistaken", "corrected"))
    assert scan().counts == {"ok": 1}
    assert ("mistaken" in sidecar(file).read_text(), counts(file)) == (False, [None, None])
    check(*YEARLY), file.rename(root / "b"), sidecar(file).rename(sidecar(root / "b"))
    assert (scan().counts, counts(root / "b")) == ({"moved": 1}, [None, "2"])


def test_rot_in_a_sidecar_that_lags_is_not_overwritten(root, scan, check):
    file = put(root / "a")
    scan(), check(), check(*YEARLY)
    sidecar(file).write_text(sidecar(file).read_text().replace("as recorded", "as recordet"))
    tamper(root, f"UPDATE files SET sidecar_stamp = '{stamp_of(sidecar(file).stat())}'")
    assert check().states == {"a": "bad-record"}


def test_rot_in_the_later_checks_never_reaches_the_sidecar(root, scan, check):
    file = put(root / "a")
    scan(), check(), check(*YEARLY)
    tamper(root, "UPDATE files SET later_checks = replace(later_checks, '|1|', '|9|')")
    result = check()
    assert (result.counts, "catalog was damaged" in result.err) == ({"ok": 1}, True)
    assert counts(file) == [None, None]


def test_check_after_the_clock_went_back_reaches_the_sidecar_in_order(root, scan, check):
    file = put(root / "a")
    scan(), check()
    ahead = time.time_ns() + 3600 * 10**9
    read = Facts("", 0, 0, None, {Algorithm.SHA256: ""}, ahead, ahead)
    row = later_checks.as_text(GoodChecks.of(read, None))
    tamper(root, f"UPDATE files SET later_checks = '{row}'")
    assert check(*YEARLY).counts == {"ok": 1}
    assert (counts(file), "pa:clockResets" in sidecar(file).read_text()) == ([None, "2"], True)


def test_watcher_spares_sidecars_too(root, cli, scan, verify, watch):
    put(root / "a"), scan(), verify()
    before, checked = snapshot(root), cli("status", root, "--json").json["oldest_check"]
    watch(root, "--verify-every", "1s", "--settle", "0", *YEARLY)
    until(lambda: cli("status", root, "--json").json["oldest_check"] != checked)
    assert snapshot(root) == before
