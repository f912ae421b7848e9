"""`relocate` moves the records whole, and never leaves two sets that both count."""

import errno
import itertools
import os
import re
import shutil

import pytest

from premisagent.model.settings import Options
from premisagent.store.collection import locks
from premisagent.store.locate.find_collection import locate
from tests.support.files import flip, put, sidecar
from tests.support.graphs import Described
from tests.support.killing import killed_at


def sidecars(folder):
    found = folder.rglob("*.premis.ttl")
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def add_by_hand(file):
    iri = Described(file).iri
    with sidecar(file).open("a") as record:
        record.write(f'# a remark\n<{iri}> dct:description "by hand" .\n')


@pytest.fixture
def relocate(cli, root):
    return lambda *flags: cli("relocate", root, *flags)


def test_there_and_back_keeps_every_byte_check_and_problem(
    root, cli, scan, verify, relocate, tmp_path
):
    for name in ("a", "sub/b", "sub/bad", "gone/c", "given up", "bag/bagit.txt", "bag/data/d"):
        put(root / name)
    scan(), flip(root / "sub/bad"), (root / "gone/c").unlink(), (root / "given up").unlink()
    cli("forget", root / "given up", "--reason", "gone"), verify()
    add_by_hand(root / "a")
    put(root / ".premisagent/quarantine/replaced")
    content = [name for name in names(root) if ".premis" not in name]
    before, status = sidecars(root), cli("status", root, "--json").json
    flat = {name.removeprefix(".premisagent/sidecars/"): data for name, data in before.items()}
    for place in (tmp_path / "one", root / "meta", tmp_path / "two"):
        assert relocate("--to", place).code == 0
        assert sidecars(tmp_path) == {f"{place.relative_to(tmp_path)}/{n}": flat[n] for n in flat}
        now = cli("status", root, "--json").json
        assert now | {"runs": []} == status | {"runs": []}
    assert names(root) == content
    back = relocate("--beside")
    assert (back.code, "2 files in bags" in back.out, sidecars(root)) == (0, True, before)
    assert (root / ".premisagent/quarantine/replaced").exists()
    result = scan()
    assert (result.states, result.err) == ({"gone/c": "missing", "sub/bad": "corrupt"}, "")
    assert result.json["bytes_read"] == 0
    assert "are already beside" in relocate("--beside").out


def test_kill_at_every_step(root, cli, scan, tmp_path, monkeypatch):
    """Every other time a scan comes first, as from cron, with the flags of before."""
    monkeypatch.setattr(os, "fsync", lambda _: None)  # which no kill could tell from the real one
    put(root / "a"), put(root / "bag/bagit.txt"), scan()
    expected, one, two = sorted(sidecars(root).values()), tmp_path / "one", tmp_path / "two"
    moves = [
        ([], ["--to", one], one),
        (["--sidecar-dir", one], ["--to", two], two),
        ([], ["--beside"], root),
    ]
    for step in itertools.count():
        kills = 0
        for flags, to, home in moves:
            kills += killed_at(step, "relocate", root, *flags, *to)
            if not step % 2:
                found = scan(*flags)
                assert "were moved to" in found.err if found.code else found.counts == {"ok": 2}
            else:
                assert cli("status", root, "--quiet").code == 0
            again = cli("relocate", root, *flags, *to, "--quiet")
            assert (again.code, again.err) == (0, "")
            assert (
                sorted(sidecars(tmp_path).values()) == sorted(sidecars(home).values()) == expected
            )
            assert [path.parent.parent for path in tmp_path.rglob("*.sqlite")] == [home]
            assert not list(tmp_path.rglob("relocation.json"))
            assert (root / ".premisagent").exists() == (home == root)
        if not kills:
            break
    assert (step > 20, scan().counts, list(tmp_path.rglob("*.tmp"))) == (True, {"ok": 2}, [])


def test_old_flag_is_refused_and_the_memory_follows(root, scan, relocate, tmp_path, monkeypatch):
    file, old, new = put(root / "a"), tmp_path / "old", tmp_path / "new"
    scan("--sidecar-dir", old), relocate("--to", new), flip(file)
    assert scan().states == {"a": "corrupt"}
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another user"))
    refused = scan("--sidecar-dir", old)
    assert (refused.code, f"give --sidecar-dir {new}" in refused.err) == (2, True)
    assert scan("--sidecar-dir", old, at=put(tmp_path / "other/b").parent).counts == {"new": 1}


def test_state_can_stay_or_go_by_itself(root, cli, scan, relocate, tmp_path):
    state = tmp_path / "state"
    put(root / "a"), put(root / "bag/bagit.txt"), scan()
    assert relocate("--beside", "--state-to", state).code == 0
    assert (sidecar(root / "a").exists(), (root / ".premisagent").exists()) == (True, False)
    put(state / "not ours")
    assert relocate("--to", tmp_path / "side", "--state-to", state).code == 0
    assert sorted(sidecars(tmp_path)) == ["side/a.premis.ttl", "side/bag/bagit.txt.premis.ttl"]
    assert scan("--state-dir", state).counts == {"ok": 2}
    assert relocate("--beside").code == scan().code == 0
    assert names(state) == ["moved.json", "not ours"]


def test_bad_record_stays_bad_and_in_its_place(root, cli, scan, relocate, tmp_path):
    put(root / "a"), put(root / "b"), scan(), sidecar(root / "a").write_text("junk")
    result = relocate("--to", tmp_path / "side", "--json")
    assert (result.code, result.states) == (1, {"a": "bad-record"})
    assert (sidecars(root), scan().states) == ({"a.premis.ttl": b"junk"}, {"a": "bad-record"})
    assert cli("reindex", root, "--prefer", "catalog").code == 0
    assert (sidecars(root), b"junk" in sidecars(tmp_path / "side/.premisagent").values()) == (
        {},
        True,
    )


def test_nothing_in_a_sidecars_place_is_lost(root, scan, relocate, tmp_path):
    """Sidecars that an earlier --sidecar-dir left go, unless someone has added to them."""
    put(root / "a"), put(root / "b"), scan(), shutil.rmtree(root / ".premisagent")
    put(root / "c"), put(root / "c.premis.ttl", b"my own"), scan("--sidecar-dir", tmp_path / "side")
    add_by_hand(root / "a")
    result = relocate("--beside")
    assert (result.code, "second sidecar of a said more" in result.err) == (0, True)
    (kept,) = sidecars(root / ".premisagent/quarantine").values()
    assert (b"by hand" in kept, (root / "c.premis.ttl").read_bytes()) == (True, b"my own")
    assert scan().counts == {"ok": 4}


def test_file_renamed_since_the_last_scan_needs_a_scan(root, scan, relocate, tmp_path):
    put(root / "box/a"), scan(), (root / "box").rename(root / "crate")
    assert "not where the last scan saw it" in relocate("--to", tmp_path / "side").err
    assert scan().states == {"crate/a": "moved"}
    assert relocate("--to", tmp_path / "side").code == 0
    assert list(sidecars(tmp_path)) == ["side/crate/a.premis.ttl"]


def test_collection_that_was_taken_over_stays_passed_over(root, cli, scan, relocate, tmp_path):
    put(root / "in/a"), scan(at=root / "in"), scan(), relocate("--to", tmp_path / "side")
    assert scan(at=root / "in").json["root"] == str(root)
    put(tmp_path / "late/b"), scan(at=tmp_path / "late")
    (tmp_path / "late").rename(root / "late"), scan()
    assert relocate("--beside").code == 0
    assert scan(at=root / "late").json["root"] == str(root)


def test_running_watcher_stops_it(root, scan, relocate, tmp_path):
    put(root / "a"), scan()
    with locks.only_one(locate(root, Options())[0], "watch"):
        result = relocate("--to", tmp_path / "side")
    assert (result.code, "stop it" in result.err, (tmp_path / "side").exists()) == (4, True, False)


def test_unfit_places_are_refused_before_anything_is_written(root, cli, scan, relocate, tmp_path):
    put(root / "sub/a"), put(root / "bag/bagit.txt"), put(tmp_path / "full/x"), scan()
    put(tmp_path / "other/b"), scan("--sidecar-dir", tmp_path / "theirs", at=tmp_path / "other")
    before = names(tmp_path)
    unfit = ("full", "theirs", "archive", "", "archive/sub", "archive/.premisagent/x")
    for place in (*unfit, "archive/bag/data/x", "full/x"):
        assert relocate("--to", tmp_path / place).code == 2, place
    assert cli("relocate", root / "sub", "--beside").code == relocate().code == 2
    assert relocate("--to", tmp_path / "new", "--dry-run").code == 0
    assert names(tmp_path) == before


def test_refused_name_leaves_the_sidecar_where_it_counts(
    root, scan, relocate, tmp_path, monkeypatch
):
    put(root / "a:b"), put(root / "c"), scan("--sidecar-dir", tmp_path / "side")

    def rename(source, target, real=os.rename, **at):
        if b":" in os.fsencode(target) and os.path.samestat(
            os.fstat(at["dst_dir_fd"]), root.stat()
        ):
            raise OSError(errno.EINVAL, "as on exFAT")
        real(source, target, **at)

    monkeypatch.setattr(os, "rename", rename)
    result = relocate("--beside")
    assert (result.code, "does not allow its name" in result.err) == (3, True)
    assert sorted(sidecars(root)) == [".premisagent/sidecars/a:b.premis.ttl", "c.premis.ttl"]
    assert scan().counts == {"ok": 2}


def test_onto_and_off_a_full_disk(root, cli, scan, relocate, mount, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir(), mount(disk, "-t", "tmpfs", "-o", "size=1m", "tmpfs")
    put(root / "a"), scan(), put(disk / "filler", bytes(980_000))
    result = relocate("--to", disk / "side")
    assert (result.code, "still where they were" in result.err) == (3, True)
    assert (names(disk), scan().err, scan().counts) == (["filler", "side"], "", {"ok": 1})
    (disk / "filler").unlink()
    assert relocate("--to", disk / "side").code == 0
    with pytest.raises(OSError, match="No space"):
        put(disk / "filler", bytes(2_000_000))
    assert relocate("--beside").code == cli("status", root).code == 0
    assert (list(sidecars(tmp_path)), scan().counts) == (["archive/a.premis.ttl"], {"ok": 1})


def test_records_of_other_collections_are_left_alone(root, cli, scan, relocate, tmp_path):
    side, other = tmp_path / "side", put(tmp_path / "other/b").parent
    put(root / "in/a"), scan(at=root / "in"), scan("--sidecar-dir", side)
    scan("--sidecar-dir", side / "theirs", at=other)
    assert relocate("--to", side).code == relocate("--to", tmp_path / "new").code == 0
    expected = ["archive/in/a.premis.ttl", "new/in/a.premis.ttl", "side/theirs/b.premis.ttl"]
    assert sorted(sidecars(tmp_path)) == expected
    for place in (other / "records", side / "theirs/more"):
        assert "another collection's" in relocate("--to", place).err


def test_copy_that_shares_its_sidecars_cannot_take_them(root, cli, scan, tmp_path):
    put(root / "a"), scan("--sidecar-dir", tmp_path / "side", "--state-dir", root / ".premisagent")
    copy = shutil.copytree(root, tmp_path / "copy")
    for result in (cli("relocate", copy, "--beside"), cli("remove-records", copy, "--yes")):
        assert (result.code, "uses the same sidecars" in result.err) == (2, True)
    assert list(sidecars(tmp_path)) == ["side/a.premis.ttl"]


def test_checks_that_spared_the_sidecar_come_along(root, cli, scan, verify, relocate, tmp_path):
    file = put(root / "a")
    scan(), verify()
    for place in (["--to", tmp_path / "one"], ["--to", tmp_path / "two"], ["--beside"]):
        verify("--refresh-sidecars", "1y")
        history = cli("show", file, "--json").json["history"]
        assert relocate(*place).code == 0
        assert cli("show", file, "--json").json["history"] == history
    verify("--refresh-sidecars", "1y")
    assert (cli("remove-records", root, "--yes").code, names(root)) == (0, ["a"])


def test_another_sidecar_dir_comes_with_the_way_back(root, cli, scan, tmp_path):
    put(root / "a"), scan("--sidecar-dir", tmp_path / "one")
    said = scan("--sidecar-dir", tmp_path / "two").err
    for command in re.findall("`premisagent (.*?)`", said):
        words = command.replace("DIR", str(tmp_path / "two")).split()
        assert cli(*words, *["--yes"] * (words[0] == "remove-records")).code == 0
    assert (list(sidecars(tmp_path)), scan().counts) == (["two/a.premis.ttl"], {"ok": 1})
