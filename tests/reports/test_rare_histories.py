"""Histories that the state machine comes upon too rarely to guard them."""

import shutil

from tests.support.files import flip, put


def test_excluded_file_that_is_moved_and_damaged_keeps_its_record(root, cli, tmp_path):
    flags = ("--sidecar-dir", tmp_path / "records", "--json")
    file = put(root / "box1/master")
    put(root / "top"), cli("scan", root, *flags)
    put(root / ".premisignore", b"box1/"), flip(file)
    shutil.copytree(root / "box1", root / "box2"), shutil.rmtree(root / "box1")
    assert cli("scan", root, *flags).states == {"box2/master": "corrupt"}


def test_repair_knows_where_a_file_was_before_it_was_given_up(root, cli, scan, tmp_path):
    put(root / "box1/master"), put(root / "box1/other"), put(root / "top")
    shutil.copytree(root, tmp_path / "vault")
    scan(), (root / "box1").rename(root / "box2"), scan()
    file = root / "box2/master"
    flip(file), file.rename(tmp_path / "away"), scan()
    assert cli("forget", file, "--reason", "lost").code == 0
    (tmp_path / "away").rename(file)
    assert scan().states == {"box2/master": "corrupt"}
    assert cli("repair", file, "--from", tmp_path / "vault").code == 0
