"""Times that move by themselves, and mounts that make up inode numbers."""

import os
import shutil

import pytest

from tests.support.files import flip, put
from tests.support.fuse import LONG_AGO, put_old
from tests.support.verdicts import verdict

SHIFTS = {
    3600: "corrupt",
    -900: "corrupt",
    20_700: "corrupt",
    -86_400: "corrupt",
    87_300: "changed",
    3610: "changed",
    600: "changed",
}


def test_damage_under_a_shifted_time_is_corruption(fuse, scan):
    top = fuse.exfat() / "c"
    files = {seconds: put_old(top / str(seconds)) for seconds in SHIFTS}
    grown, intact = put_old(top / "grown"), put_old(top / "intact")
    scan(at=top)
    put(grown, b"a longer text than before")
    for seconds, file in (*files.items(), (3600, grown), (3600, intact)):
        if file not in (grown, intact):
            flip(file)
        os.utime(file, (LONG_AGO + seconds,) * 2)
    expected = {str(seconds): state for seconds, state in SHIFTS.items()}
    assert scan(at=top).states == expected | {"grown": "changed"}
    left = scan("--on-change", "accept", at=top)
    assert left.states == {name: state for name, state in expected.items() if state == "corrupt"}
    assert "+60 minutes" in left.detail("3600")


def collection_on(disk, scan):
    for number in range(12):
        put_old(disk / f"c/{number % 3}/{number}.txt")
    assert scan(at=disk / "c").code == 0
    return disk / "c"


@pytest.mark.parametrize("kind", ["exfat", "bindfs", "mergerfs"])
def test_remount_loses_no_check_and_a_replica_has_none(fuse, cli, scan, verify, kind):
    disk, other = getattr(fuse, kind)(), getattr(fuse, kind)(name="other")
    top = collection_on(disk, scan)
    fuse.remount(disk)
    assert verdict(cli, top) == 0
    assert verify("--max-bytes", "1", at=top).code == verdict(cli, top) == 0
    shutil.copytree(top, other / "c")
    fuse.remount(other)
    assert cli("status", other / "c", "--json").json["unchecked"] == 12
    assert verify("--max-bytes", "1", at=other / "c").code == verdict(cli, other / "c") == 3
    assert verify(at=other / "c").code == verdict(cli, other / "c") == 0


def test_made_up_inode_numbers_do_not_vouch_for_a_replica(fuse, cli, scan):
    disk, other = fuse.mergerfs(), fuse.mergerfs(name="other")
    file = put_old(fuse.behind("mergerfs") / "c/a.txt")

    def inode():
        return (disk / "c/a.txt").stat().st_ino

    was = inode()
    scan(at=disk / "c")
    shutil.copytree(file.parent, fuse.behind("other") / "c")
    fuse.remount(disk, as_mounted_at=other)
    if inode() != was:
        pytest.skip("this mergerfs does not number its files from the start")
    assert verdict(cli, disk / "c") == 3
