"""Whoever asks about a file gets the same answer, and every cure works as it is printed."""

import csv
import io
import json
import os
import re
import shlex
import shutil

import lxml.html
import pytest

from premisagent.model import notes
from premisagent.model.states import Finding, State
from tests.support import samples
from tests.support.commands import unprivileged
from tests.support.files import edit, flip, put, sidecar
from tests.support.pages import Pages, listed
from tests.support.verdicts import make_bag, tamper, verdict
from tests.support.views import bars, tile


@pytest.fixture
def report(cli, root):
    return lambda *flags: lxml.html.fromstring(cli("report", root, *flags).out)


@pytest.fixture
def paste(cli, monkeypatch, tmp_path):
    """Run a printed command as a user whose account remembers nothing."""

    def run(line, **typed):
        with monkeypatch.context() as other:
            other.setenv("XDG_STATE_HOME", str(tmp_path / "another user"))
            return cli(*(typed.get(word, word) for word in shlex.split(line)[1:]))

    return run


def steps(page):
    return page.xpath("//ul[@class='steps']//code/text()")


def table(cli, root, *flags):
    return list(csv.DictReader(io.StringIO(cli("export", root, "--format", "csv", *flags).out)))


def test_damaged_file_is_neither_valid_nor_uninspected(root, cli, scan, verify, report):
    files = [put(root / f"{n}.json", b'{"n": [%d, 2, 3]}' % n) for n in range(2)]
    scan("--inspect")
    files += [put(root / f"later{n}") for n in range(2)]
    scan("--no-inspect"), flip(files[0]), flip(files[2]), verify()
    assert bars(report(), "Files, by verdict") == {"Valid": 1, "Not inspected": 1}
    assert [row["verdict"] for row in table(cli, root)] == ["", "valid", "", ""]
    assert verdict(cli, root) == 1


def test_overdue_files_are_neither_ok_nor_open_problems(root, cli, scan, verify, report):
    files = [put(root / name) for name in "abc"]
    scan(), flip(files[0]), verify()
    tamper(root, "UPDATE files SET checked_at = 1e9 WHERE name = CAST('b' AS BLOB)")
    status = cli("status", root, "--json").json
    assert (status["counts"]["ok"], status["overdue"], tile(report(), "Open problems")) == (
        1,
        1,
        "1",
    )
    assert "Open problems: 1." in cli("status", root).out
    assert verdict(cli, root) == 1


def test_damaged_file_that_is_excluded_is_counted_once(root, cli, scan, verify, report):
    files = [put(root / name) for name in ("out/a", "out/b", "c")]
    scan(), flip(files[0]), verify(), scan("--exclude", "out/")
    assert bars(report(), "Files, by last check")["Excluded"] == 1
    assert "1 recorded file that patterns exclude" in report().text_content()
    assert verdict(cli, root) == 1


def test_files_in_a_closed_folder_are_unchecked_in_every_view(root, cli, scan, report):
    for name in ("box/a", "box/b", "box/c", "d"):
        put(root / name)
    scan(), (root / "box").chmod(0)
    assert unprivileged("scan", root).code == 3
    assert "A folder cannot be read 3 unchecked 3" in Pages(cli, root).text("browse")
    assert "1 ok, 3 unchecked; 1 folder cannot be read" in cli("status", root).out
    ages = bars(report(), "Files, by last check")
    assert (ages["In the last 7 days"], ages["Out of reach"]) == (1, 3)
    assert verdict(cli, root) == verdict(cli, root / "box/a") == 3


def test_folder_counts_add_up_with_files_that_have_no_record(root, cli, scan, verify):
    put(root / "box/a"), scan(), put(root / "box/b"), put(root / "box/c"), verify()
    assert "2 not yet recorded 1 intact 3" in Pages(cli, root).text("browse")
    assert verdict(cli, root) == 0
    left_out = cli("export", root, "--format", "sha256sum", "--state", "unrecorded")
    assert (left_out.code, left_out.out, "2 files left out" in left_out.err) == (3, "", True)


def test_file_that_is_cut_short_is_one_faulty_file(root, cli, scan, report):
    put(root / "a.png", samples.png()[:-30])
    for command, fault in (("scan", "cut-short"), ("inspect", "invalid")):
        cli(command, root)
        counts = cli("status", root, "--json").json["fault_counts"]
        assert {kind: n for kind, n in counts.items() if n} == {fault: 1}
        assert "cut short (1)" in report().text_content()
        (row,) = cli("query", root, "--named", "faulty").out.splitlines()[1:]
        assert (row.split()[1], "cut short" in row) == (fault, True)


def test_row_of_an_earlier_release_is_not_both_valid_and_cut_short(root, cli, scan):
    put(root / "a.png", samples.png()[:-30]), scan()
    tamper(root, "UPDATE files SET validity = 'valid'")
    (file,) = listed(cli, root, "--verdict", "invalid")
    assert (file["verdict"], file["verdict_detail"]) == ("invalid", file["cut_short"])


def test_offline_root_keeps_the_date_of_its_last_check(root, cli, scan, report, tmp_path, paste):
    flags = ("--sidecar-dir", tmp_path / "records")
    put(root / "a"), scan(*flags), root.rename(tmp_path / "away"), root.mkdir(), scan(*flags)
    page = report(*flags)
    assert (tile(page, "Oldest check"), page.xpath("//h3/text()")) == ("Today", ["Storage offline"])
    root.rmdir(), (tmp_path / "away").rename(root)
    assert paste(steps(page)[0]).code == verdict(cli, root, *flags) == 0


def test_file_that_an_editor_replaced_is_touched(root, cli, scan):
    for name in "abc":
        put(root / name)
    scan(), put(root / "new", b"as saved").rename(root / "a")
    page = Pages(cli, root).text("file?path=a")
    assert ("touched" in page, "State Intact" in page.replace("StateI", "State I")) == (True, True)
    assert "other storage" not in page
    assert cli("status", root / "a", "--json").json["error_causes"][0]["cause"] == "touched"


def test_page_cures_a_new_file_that_could_not_be_read(root, cli, scan, paste):
    put(root / "a"), scan(), put(root / "new").chmod(0)
    assert unprivileged("scan", root).code == 3
    (root / "new").chmod(0o644)
    (step,) = steps(Pages(cli, root).tree("file?path=new"))
    assert step in cli("status", root).out
    assert paste(step).code == verdict(cli, root) == 0


def test_report_cures_an_unsigned_file_by_signing(root, scan, verify, report, keys, paste):
    private, public = keys("ours")
    put(root / "a"), scan(), put(root / "b")
    found = verify("--trust", public).json["findings"]
    assert [each["cause"] for each in found] == ["untrusted", "untrusted-unrecorded"]
    assert "damaged" not in report().xpath("string(//*[@id='verdict'])")
    for step in steps(report()):
        paste(step, KEY=private)
    assert verify("--trust", public).code == 0


def test_cure_finds_records_that_are_kept_elsewhere(root, cli, scan, tmp_path, paste):
    config = put(
        tmp_path / "c.toml",
        b'skip-offline = true\n[[collection]]\npath = "archive"\nsidecar-dir = "r"\n',
    )
    put(root / "a"), scan("--config", config), os.truncate(put(root / "stub", b""), 10**7)
    (error,) = scan("--config", config).json["errors"]
    assert paste(re.search("`(.*)`", error)[1]).code == cli("status", root).code == 0
    assert not (root / ".premisagent").exists()


def test_export_chooses_as_list_does_in_a_replica(root, cli, scan, tmp_path):
    put(root / "a"), scan()
    copy = shutil.copytree(root, tmp_path / "copy")
    assert (table(cli, copy, "--state", "ok"), len(table(cli, copy, "--state", "unchecked"))) == (
        [],
        1,
    )


def test_damaged_twin_is_no_duplicate(root, cli, scan, verify):
    for name in ("a1", "a2", "b1", "b2", "c1", "c2", "c3"):
        put(root / name, name[0].encode() * 9)
    scan(), flip(root / "a2"), (root / "b2").unlink(), edit(root / "c3"), verify()
    rows = [line.split() for line in cli("query", root, "--named", "duplicates").out.splitlines()]
    assert [(os.path.basename(row[2]), row[3]) for row in rows[1:]] == [("c1", "ok"), ("c2", "ok")]


@pytest.mark.parametrize(
    "words", [notes.UNSIGNED, notes.SHARED, notes.NO_COPY, notes.DIGESTS_DISAGREE]
)
def test_name_does_not_change_the_cause(root, cli, scan, verify, words):
    damaged, moved = put(root / f"{words} a"), put(root / f"b {words}")
    scan(), put(sidecar(damaged), b"junk"), flip(moved), verify(), moved.rename(root / "c")
    causes = [each["cause"] for each in scan().json["findings"]]
    assert sorted(causes) == ["bad-record", "corrupt"]
    assert "premisagent reindex" in cli("status", root).out


def test_alert_has_causes_and_cures(root, scan, verify, tmp_path, paste):
    flags = ("--state-dir", tmp_path / "state")
    file = put(root / "a")
    scan(*flags), edit(file), verify(*flags, "--alert-command", f"tee {tmp_path}/alert")
    alert = json.loads((tmp_path / "alert").read_text())
    assert alert["findings"][0]["cause"] == "changed"
    assert paste(alert["cures"][0].partition(": ")[2]).code == scan(*flags).code == 0


def test_alert_does_not_offer_to_accept_what_it_has_not_named(root, scan, tmp_path):
    files, alerting = (
        [put(root / name) for name in "abc"],
        ("--alert-command", f"tee {tmp_path}/alert"),
    )
    scan(), edit(files[0]), scan(*alerting), edit(files[1]), edit(files[2]), scan(*alerting)
    assert f"accept {files[1]} " in json.loads((tmp_path / "alert").read_text())["cures"][0]


def test_failure_has_a_cause_in_json(root, cli, scan):
    put(root / "a"), scan(), (root / ".premisagent/catalog.sqlite").unlink()
    said = cli("status", root, "--json").json
    assert said["error_causes"] == [{"cause": "catalog-damaged", "path": ""}]
    assert said["errors"][0].endswith(f"run `premisagent reindex {root}`")


def test_finding_can_be_made_without_a_cause():
    assert Finding("a", State.MISSING, "gone").cause == "missing"


def test_cure_decides_only_about_the_files_that_were_shown(root, cli, scan, paste):
    files = [put(root / name) for name in "abcdef"]
    scan(), edit(files[0]), edit(files[1]), files[2].unlink(), files[3].unlink(), scan()
    cures = re.findall("premisagent (?:accept|forget) .*", cli("status", root).out)
    edit(files[4]), files[5].unlink()
    assert [paste(cure).code for cure in cures] == [0, 0]
    assert scan().states == {"e": "changed", "f": "missing"}


def test_keeping_an_invalid_bag_accepts_no_damage(root, cli, scan, verify, report, paste):
    bag = make_bag(root / "bag", "a")
    put(bag / "data/stray"), scan()
    assert cli("import", bag).code == 1
    (cure,) = (step for step in steps(report()) if " accept " in step)
    flip(bag / "data/a")
    assert paste(cure).code == 0
    found = verify()
    assert (found.states, found.json["errors"]) == ({"bag/data/a": "corrupt"}, [])
    assert "no invalid package was named" in paste(cure).out


def test_cure_for_a_faulty_file_accepts_no_corruption(root, cli, scan, paste):
    file = put(root / "a.png", samples.png()[:-30])
    (cure,) = re.findall("premisagent accept .*", cli("scan", root).out)
    was = file.stat()
    file.write_bytes(samples.png()), os.utime(file, ns=(was.st_atime_ns, was.st_mtime_ns))
    refused = paste(cure)
    assert (refused.code, "without --force" in refused.out) == (1, True)
    assert paste(f"{cure} --force").code == verdict(cli, root) == 0
    assert not any(cli("status", root, "--json").json["fault_counts"].values())


def test_accept_says_that_patterns_hid_the_file(root, cli, scan):
    file = put(root / "a")
    put(root / "b"), scan(), edit(file), put(root / ".premisignore", b"a")
    assert "patterns keep" in cli("accept", root, "--reason", "meant").out


def test_read_only_copy_is_told_how_it_can_be_checked(root, scan):
    put(root / "a"), scan()
    for path in (*root.rglob("*"), root):
        path.chmod(0o555)
    assert "`verify --dry-run`" in unprivileged("verify", root).err
    assert unprivileged("verify", root, "--dry-run").code == 0


def test_new_file_that_cannot_be_read_is_counted_once(root, cli, scan):
    put(root / "a"), scan(), put(root / "new").chmod(0), unprivileged("scan", root)
    checked, status = unprivileged("verify", root, "--json"), cli("status", root, "--json")
    assert checked.counts == status.counts == {"ok": 1, "unreadable": 1}
    assert checked.json["unrecorded"] == status.json["unrecorded"] == 0


def test_scan_does_not_settle_that_a_planted_file_is_unsigned(root, cli, scan, verify, keys):
    private, public = keys("ours")
    put(root / "a"), scan(), cli("sign", root, "--key", private), put(root / "planted")
    assert verify("--trust", public).code == 1
    assert [(f["path"], f["cause"]) for f in scan().json["findings"]] == [("planted", "untrusted")]
    assert verdict(cli, root) == 1


def test_cure_signs_only_the_files_that_were_shown(root, cli, scan, verify, keys, paste):
    private, public = keys("ours")
    put(root / "a"), put(root / "b"), scan(), verify("--trust", public), put(root / "later"), scan()
    (cure,) = re.findall("premisagent sign .*", cli("status", root).out)
    assert paste(cure, KEY=private).code == 0
    assert verify("--trust", public).states == {"later": "bad-record"}


def test_cure_restores_only_the_files_that_were_shown(root, cli, scan, verify, paste, tmp_path):
    files = [put(root / name) for name in ("x/a", "y/b", "x/weeded")]
    copy = shutil.copytree(root, tmp_path / "copy")
    scan(), flip(files[0]), flip(files[1]), files[2].unlink(), verify()
    paste(re.findall("premisagent repair .*", cli("status", root).out)[-1], REPLICA=copy)
    assert verify().states == {"x/weeded": "missing"}


def test_cure_for_overdue_files_drops_no_failed_signature(root, cli, scan, verify, keys, paste):
    private, public = keys("ours")
    put(root / "a"), scan(), cli("sign", root, "--key", private), put(root / "b"), scan()
    verify("--trust", public), tamper(root, "UPDATE files SET checked_at = 1e9")
    (error,) = cli("status", root, "--json").json["errors"]
    paste(re.search("`(.*)`", error)[1])
    status = cli("status", root, "--json")
    assert (status.states, status.json["errors"]) == ({"b": "bad-record"}, [])


def test_cure_reads_overdue_files_whatever_the_configuration_says(root, cli, scan, tmp_path, paste):
    config = put(tmp_path / "c.toml", b'older-than = "90d"\nmax-bytes = 1\nstale-after = "30d"\n')
    put(root / "a"), put(root / "b")
    scan(), tamper(root, "UPDATE files SET checked_at = checked_at - 60 * 86400")
    (error,) = cli("status", root, "--config", config, "--json").json["errors"]
    assert paste(re.search("`(.*)`", error)[1]).code == 0
    assert cli("status", root, "--config", config).code == 0


@pytest.mark.parametrize(("happens", "command"), [(edit, "accept"), (os.unlink, "forget")])
def test_decision_about_a_payload_file_leaves_the_bag_invalid(
    root, cli, scan, report, paste, happens, command
):
    bag = make_bag(root / "bag", "a", "b")
    scan(), happens(bag / "data/a"), cli(command, bag / "data/a", "--reason", "meant")
    imported = cli("import", bag)
    assert (imported.code, "premisagent" in imported.out, verdict(cli, root)) == (1, False, 1)
    assert paste(steps(report())[-1]).code == verdict(cli, root) == 0


def test_stub_that_was_given_up_is_only_that(root, cli, scan):
    put(root / "a"), os.truncate(stub := put(root / "stub", b""), 10**7), scan()
    assert cli("verify", root, "--skip-offline").code == 3
    stub.unlink(), cli("forget", stub, "--reason", "weeded")
    assert verdict(cli, root) == 0


def test_export_says_that_it_left_out_files_whose_check_does_not_count(root, cli, scan):
    put(root / "a"), put(root / "b"), scan()
    tamper(root, "UPDATE files SET checked_at = 1e9 WHERE name = CAST('b' AS BLOB)")
    chosen = ("export", root, "--format", "sha256sum", "--state", "ok")
    assert "1 overdue file left out" in cli(*chosen).err
    assert cli(*chosen, "--state", "overdue").err == ""


def test_cut_file_that_no_validator_judged_keeps_that_word(root, cli, scan):
    put(root / "a.au", b".snd\0\0\0\x18\0\1\0\0" + bytes(99)), scan()
    tamper(root, "UPDATE files SET validity = 'unchecked'")
    assert [file["verdict"] for file in listed(cli, root, "--verdict", "cut-short")] == [
        "unchecked"
    ]


def test_cure_for_a_loss_undoes_no_later_edit(root, cli, scan, paste, tmp_path):
    files = [put(root / name) for name in "abc"]
    copy = shutil.copytree(root, tmp_path / "copy")
    scan(), files[0].unlink(), files[1].unlink()
    (cure,) = re.findall("premisagent repair .*", cli("scan", root).out)
    put(files[0], b"written since")
    paste(cure, REPLICA=copy)
    assert (files[0].read_bytes(), scan().states) == (b"written since", {"a": "changed"})


def test_only_a_trusted_signature_settles_the_lack_of_one(root, cli, scan, verify, keys, tmp_path):
    (ours, public), (other, _) = keys("ours"), keys("other")
    config = put(tmp_path / "c.toml", f'trust = "{public}"'.encode())
    file = put(root / "a.json", b"[1, 2")
    scan(), verify("--config", config), edit(file, b" ")
    for command in (("accept", "--reason", "meant"), ("sign", "--key", other), ("inspect",)):
        said = cli(command[0], file, *command[1:], "--config", config, "--json")
        assert cli("status", root, "--json").json["findings"][0]["cause"] == "untrusted"
    assert sum(said.json["verdicts"].values()) == 1
    assert cli("sign", file, "--key", ours, "--config", config).code == verdict(cli, root) == 0


def test_bag_whose_manifest_was_mended_is_valid(root, cli, scan):
    bag = make_bag(root / "bag", "a")
    put(bag / "data/b"), scan()
    assert "The bag is not valid" in cli("import", bag).out
    make_bag(bag, "a", "b")
    mended = cli("import", bag)
    assert (mended.code, "The bag is valid" in mended.out) == (1, True)


def test_file_that_was_excluded_and_given_up_is_ok_once_it_is_described(root, cli, scan):
    file = put(root / "a")
    put(root / "b"), scan(), (ignore := put(root / ".premisignore", b"a")), scan()
    cli("forget", file, "--reason", "unwanted"), ignore.unlink(), scan()
    assert [each["state"] for each in listed(cli, root)] == ["ok", "ok"]


def test_bag_is_judged_by_its_bytes_whatever_was_accepted(root, cli, scan, verify, keys):
    file = make_bag(root / "bag", "a", "b") / "data/a"
    was = file.read_bytes()
    scan(), edit(file), cli("accept", file, "--reason", "meant"), scan("--exclude", "a")
    file.write_bytes(was), verify("--trust", keys("ours")[1])
    assert cli("import", root / "bag", "--json").json["is_valid"]


@pytest.mark.parametrize("happens", [flip, os.unlink])
def test_damage_to_an_excluded_payload_file_stays_open(root, cli, scan, happens):
    bag = make_bag(root / "bag", "a", "b")
    scan(), scan("--exclude", "a"), happens(bag / "data/a")
    assert cli("import", bag).code == verdict(cli, root) == 1


def test_signing_needs_no_public_key_that_is_configured(root, cli, scan, keys, tmp_path):
    config = put(tmp_path / "c.toml", b'trust = "on another host.pem"')
    put(root / "a"), scan()
    assert cli("sign", root, "--key", keys("ours")[0], "--config", config).code == 0
