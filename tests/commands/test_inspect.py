"""`inspect`, `scan --inspect`, and where their findings show."""

import csv
import io
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pikepdf

from premisagent.pipeline.build_record_in_worker import WORTH_IT
from premisagent.store.catalog import migrations
from tests.support import samples
from tests.support import sound_files as make
from tests.support.commands import environment, spawn
from tests.support.files import edit, flip, put, shared, sidecar, snapshot, until
from tests.support.inspecting import events, faulty, said, verdicts

# Zeros that are as good as any other bytes there. The docs say so of each.
_UNSEEN = {"zeroed/a.jp2", "zeroed/a.wav"}


def test_each_format_is_judged_whole_cut_and_damaged(scan, inspect, root):
    expected = {}
    for name, data in make.whole().items():
        put(root / "whole" / name, data)
        for folder, spoil in (("cut", make.cut), ("zeroed", make.zeroed)):
            put(root / folder / name, spoil(data))
            expected[f"{folder}/{name}"] = "invalid"
    scan()
    found = inspect()
    assert verdicts(found) == {path: v for path, v in expected.items() if path not in _UNSEEN}
    assert found.json["verdicts"] == {"valid": 17, "invalid": 28, "infected": 0, "unchecked": 0}
    assert (found.code, found.counts) == (1, {"ok": 45})
    for name in make.whole():
        assert "cut short" in said(found, f"cut/{name}")
    assert "Error" not in found.out


def test_damage_to_the_structure_shows_where_damage_to_the_signal_cannot(scan, inspect, root):
    put(root / "a.wav", make.zeroed(make.whole()["a.wav"], 20))
    jp2 = make.whole()["a.jp2"]
    put(root / "a.jp2", make.zeroed(jp2, jp2.index(b"\xff\x52")))
    scan()
    assert verdicts(inspect()) == {"a.wav": "invalid", "a.jp2": "invalid"}


def test_an_event_names_the_tool_and_invalid_opens_no_problem(cli, scan, verify, inspect, root):
    put(root / "a.pdf", make.zeroed(make.whole()["a.pdf"]))
    scan()
    assert inspect().code == 1
    (event,) = events(cli, root / "a.pdf", "val")
    assert (event["outcome"], event["agents"][0]["name"]) == ("fail", "pikepdf")
    assert event["agents"][0]["version"] == pikepdf.__version__
    assert "does not match its checksum" in event["notes"][0]
    for outcome in (scan(), verify(), cli("status", root, "--json")):
        assert (outcome.code, outcome.counts) == (0, {"ok": 1})
        assert outcome.json["fault_counts"] == {"infected": 0, "invalid": 1, "cut-short": 0}
    assert cli("verify", root, "--quiet").out == ""
    assert cli("validate", root).code == 0
    subprocess.run([sys.executable, shared("check_sidecars.py"), root], check=True)


def test_what_cannot_be_judged_is_unchecked_with_the_reason(cli, scan, inspect, root):
    put(root / "notes.txt")
    put(root / "locked.pdf", make.pdf(encryption=pikepdf.Encryption(owner="a", user="b")))
    scan()
    found = inspect()
    assert (found.code, found.json["verdicts"]["unchecked"]) == (0, 2)
    assert "no validator" in said(found, "notes.txt")
    assert "locked" in said(found, "locked.pdf")
    assert inspect().json["bytes_read"] == 0
    assert cli("inspect", root, "--quiet").out == ""


def test_a_file_that_is_not_as_recorded_is_not_inspected(cli, scan, inspect, root):
    put(root / "a.png", samples.png())
    scan()
    flip(root / "a.png")
    found = inspect()
    assert (found.code, found.states) == (1, {"a.png": "corrupt"})
    assert not any(found.json["verdicts"].values())
    assert not events(cli, root / "a.png", "val")


def test_what_is_judged_is_skipped_and_still_reported(cli, scan, inspect, root):
    put(root / "a.png", make.cut(make.whole()["a.png"]))
    scan()
    inspect()
    before = snapshot(root)
    again = inspect()
    assert (again.code, again.json["bytes_read"], verdicts(again)) == (1, 0, {"a.png": "invalid"})
    assert inspect("--again", "--older-than", "1d").json["bytes_read"] == 0
    assert snapshot(root) == before
    for _ in range(3):
        assert inspect("--again").json["bytes_read"]
    assert len(events(cli, root / "a.png", "val")) == 2


def test_verdicts_survive_a_move_and_a_lost_catalog_but_not_a_new_version(cli, scan, inspect, root):
    put(root / "a.json", b"[1,")
    scan()
    inspect()
    (root / "a.json").rename(root / "b.json")
    scan()
    shutil.rmtree(root / ".premisagent")
    scan()
    found = inspect()
    assert (found.json["bytes_read"], verdicts(found)) == (0, {"b.json": "invalid"})
    edit(root / "b.json", b"2]")
    cli("accept", root / "b.json", "--reason", "completed")
    assert not faulty(cli, root)
    assert inspect().json["verdicts"]["valid"] == 1


def test_a_file_that_a_person_identifies_is_judged_anew(cli, scan, inspect, root):
    put(root / "notes.json", b"[a note in brackets]")
    scan()
    assert verdicts(inspect()) == {"notes.json": "invalid"}
    cli("identify", root / "notes.json", "--puid", "x-fmt/111", "--reason", "it is prose")
    assert verdicts(inspect()) == {"notes.json": "unchecked"}
    assert not faulty(cli, root)


def test_limited_runs_resume(scan, inspect, root):
    for number in range(3):
        put(root / f"{number}.xml", samples.xml(str(number)))
    scan()
    runs = [inspect("--max-bytes", "1").json for _ in range(3)]
    assert [(run["verdicts"]["valid"], run["not_reached"]) for run in runs] == [
        (1, 2),
        (2, 1),
        (3, 0),
    ]


def test_scan_inspect_is_remembered_and_is_for_new_files(cli, scan, root):
    put(root / "old.json", b"[1,")
    scan()
    assert scan("--inspect").code == 0
    put(root / "new.json", b"[2,")
    found = cli("scan", root, "--quiet")
    assert found.code == 1
    assert "invalid     new.json: it is cut short" in found.out
    assert faulty(cli, root) == {("new.json", "invalid")}
    assert cli("scan", root, "--quiet").out == ""
    put(root / "later.json", b"[3,")
    assert scan("--no-inspect").code == 0


def test_records_that_workers_prepare_have_their_verdicts(scan, root):
    for number in range(WORTH_IT + 20):
        put(root / f"{number}.json", f"[{number}]".encode())
    put(root / "cut.json", b"[1,")
    found = scan("--inspect")
    assert (found.code, [each["path"] for each in found.json["faulty_files"]]) == (1, ["cut.json"])


def test_the_watcher_inspects_what_arrives(cli, scan, watch, root):
    put(root / "first.txt")
    scan("--inspect")
    watcher = watch(root, "--settle", "0.1")
    put(root / "a.json", b"[1,")
    until(sidecar(root / "a.json").exists)
    assert [each["outcome"] for each in events(cli, root / "a.json", "val")] == ["fail"]
    until(lambda: f"invalid {root}/a.json" in watcher.log)


def test_faulty_files_show_everywhere(cli, scan, inspect, root, tmp_path):
    put(root / "half.wav", make.cut(make.whole()["a.wav"]))
    put(root / "<b>.png", make.zeroed(make.whole()["a.png"]))
    first = cli("scan", root)
    assert first.code == 0
    assert "cut-short   half.wav" in first.out
    assert "No problems found" not in first.out + cli("scan", root).out
    inspect("--metrics-file", tmp_path / "metrics", at=root / "<b>.png")
    assert "1 invalid, 1 cut short" in cli("status", root).out
    assert faulty(cli, root) == {("half.wav", "cut-short"), ("<b>.png", "invalid")}
    page = cli("report", root).out
    assert all(each in page for each in ("half.wav", "&lt;b&gt;.png", "1 invalid, 1 cut short"))
    rows = csv.DictReader(io.StringIO(cli("export", root, "--format", "csv").out))
    assert {row["path"]: (row["verdict"], bool(row["cut_short"])) for row in rows} == {
        "<b>.png": ("invalid", False),
        "half.wav": ("", True),
    }
    for name, value in (("cut_short", 1), ("invalid", 1), ("infected", 0)):
        line = f'premisagent_{name}_files{{collection="{root}"}} {value}.0'
        assert line in (tmp_path / "metrics").read_text()
    (root / "half.wav").unlink()
    assert scan().json["fault_counts"]["cut-short"] == 0


def test_the_migration_from_format_1_finds_what_was_known_to_be_cut_short(scan, root):
    put(root / "half.wav", make.cut(make.whole()["a.wav"]))
    scan()
    with closing(sqlite3.connect(root / ".premisagent/catalog.sqlite")) as sql:
        sql.execute("UPDATE files SET cut_short = ''")
        migrations._fill_columns_of_format_2(sql)
        assert "cut short" in sql.execute("SELECT cut_short FROM files").fetchone()[0]


def test_a_validator_that_hangs_or_crashes_leaves_the_file_unchecked(scan, inspect, root, tmp_path):
    stand_in = "import os, time\ndef decode_jpeg(data, *a, **k):\n"
    stand_in += "    os.abort() if len(data) % 2 else time.sleep(60)\n"
    put(tmp_path / "modules/simplejpeg.py", stand_in.encode())
    jpeg = make.whole()["a.jpg"]
    put(root / "hangs.jpg", jpeg + bytes(len(jpeg) % 2))
    put(root / "crashes.jpg", jpeg + bytes(1 + len(jpeg) % 2))
    scan()
    env = environment(path=[tmp_path / "modules"])
    found = spawn("inspect", root, "--json", "--time-limit", "0.5s", env=env)
    assert (found.code, found.json["verdicts"]["unchecked"]) == (0, 2)
    assert "gave no answer" in said(found, "hangs.jpg")
    assert "crashed" in said(found, "crashes.jpg")
    assert inspect().json["verdicts"]["valid"] == 2
