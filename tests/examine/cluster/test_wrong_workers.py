"""A worker that does not see what the coordinator sees is an error, and never a finding."""

import shutil
import subprocess
import time

import pytest

from premisagent.examine.cluster.same_storage import export_of
from tests.support.commands import drop_privileges, environment, unprivileged
from tests.support.files import CHECKOUT, flip, put, sidecar, snapshot
from tests.support.graphs import PROV, Described


def assert_refused(result, worker, cause):
    assert (result.code, result.counts) == (3, {})
    assert f"the worker {worker.address} on " in result.json["errors"][0]
    assert cause in result.json["errors"][0]


def need_mounts():
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("this user may not mount file systems")


@pytest.fixture(scope="class")
def odd(standing_cluster):
    """A worker whose mounts can differ from the coordinator's."""
    need_mounts()
    yield standing_cluster.add_workers(own_mounts=True)[0]
    standing_cluster.dismiss_workers()


class TestOtherMounts:
    @pytest.fixture
    def check(self, verify, standing_cluster, odd):
        return lambda *flags: verify(*standing_cluster.flags, *flags)

    def test_no_mount(self, root, recorded, odd, check):
        before = snapshot(root)
        odd.run("mount", "-t", "tmpfs", "none", root)
        assert_refused(check(), odd, "No such file or directory")
        assert snapshot(root) == before

    def test_sound_replica_does_not_hide_damage(self, root, recorded, replica, odd, check):
        odd.run("mount", "--bind", replica(), root)
        flip(root / "b/5.txt")
        assert_refused(check(), odd, "a replica or a snapshot")

    def test_replica_of_one_folder(self, root, recorded, replica, odd, check):
        odd.run("mount", "--bind", replica() / "b", root / "b")
        assert_refused(check(), odd, f"other times than this host does for {root}/b/4.txt")

    def test_folder_hidden_by_an_empty_one(self, root, recorded, odd, check):
        odd.run("mount", "-t", "tmpfs", "none", root / "b")
        assert_refused(check(), odd, f"does not find what this host finds at {root}/b/4.txt")

    def test_nested_mount_that_the_worker_lacks(self, root, scan, mount, odd, check):
        put(root / "a.txt")
        (root / "nested").mkdir()
        mount(root / "nested", "-t", "tmpfs", "none")
        put(root / "nested/b.txt")
        assert scan().counts == {"new": 2}
        assert_refused(check(), odd, f"cannot open {root}/nested/b.txt")

    def test_snapshot_with_the_same_inodes_and_times(self, root, tmp_path, scan, mount, odd, check):
        if not shutil.which("mkfs.ext4"):
            pytest.skip("no mkfs.ext4")
        live, frozen = tmp_path / "live.img", tmp_path / "frozen.img"
        path = put(tmp_path / "content/a.txt")
        subprocess.run(["mkfs.ext4", "-q", "-d", path.parent, live, "4M"], check=True)
        shutil.copy(live, frozen)
        mount(root, "-o", "loop,ro", live)
        odd.run("mount", "-o", "loop,ro", frozen, root)
        apart = ("--sidecar-dir", tmp_path / "records")
        assert scan(*apart).counts == {"new": 1}
        assert_refused(check(*apart), odd, "a replica or a snapshot")

    def test_snapshot_mounted_inside(self, root, recorded, tmp_path, odd, check):
        (tmp_path / "empty").mkdir()
        # An overlay shows the stat of the files below it, all but the device.
        layers = f"lowerdir={root}/b:{tmp_path}/empty,xino=on"
        odd.run("mount", "-t", "overlay", "-o", layers, "none", root / "b")
        assert_refused(check(), odd, f"other storage mounted on the way to {root}/b/4.txt")

    def test_read_only_mount_without_the_state_is_right(self, root, tmp_path, scan, odd, check):
        put(root / "a.txt")
        apart = ("--sidecar-dir", tmp_path / "records")
        scan(*apart)
        odd.run("mount", "--bind", "-o", "ro", root, root)
        odd.run("mount", "-t", "tmpfs", "none", tmp_path / "records")
        before = root.stat()
        assert check(*apart).counts == {"ok": 1}
        assert root.stat().st_ctime_ns == before.st_ctime_ns


def test_storage_that_vanishes_in_mid_run(root, recorded, verify, cluster, faults):
    need_mounts()
    vanish = faults.read("2.txt", f"os.system('mount -t tmpfs none {root}')")
    (worker,) = cluster.add_workers(1, vanish, own_mounts=True)
    assert_refused(verify(*cluster.flags), worker, "No such file or directory")


def test_storage_that_never_answers(recorded, verify, cluster, faults):
    hang = """
        import os, time
        real = os.lstat
        os.lstat = lambda path, **more: time.sleep(600) if path == b"5.txt" else real(path, **more)
    """
    (worker,) = cluster.add_workers(1, faults.code(hang))
    assert_refused(
        verify(*cluster.flags, "--time-limit", "1s"), worker, "no answer from its storage"
    )


def test_file_that_only_the_worker_cannot_read(root, recorded, verify, cluster, faults):
    (worker,) = cluster.add_workers(1, faults.read("5.txt", "raise OSError(errno.ESTALE, 'stale')"))
    result = verify(*cluster.flags)
    assert (result.code, result.states) == (3, {})
    assert f"cannot read {root}/b/5.txt (stale)" in result.json["errors"][0]
    assert worker.address in result.json["errors"][0]


def test_file_that_nobody_can_read_is_unreadable(root, recorded, cluster):
    (root / "b/5.txt").chmod(0)
    cluster.add_workers(1, preexec_fn=drop_privileges)
    result = unprivileged("verify", root, "--json", *cluster.flags)
    assert (result.counts, result.json["errors"]) == ({"ok": 5, "unreadable": 1}, [])


def test_other_code_is_named_even_beside_a_right_worker(recorded, verify, cluster, tmp_path):
    copy = shutil.copytree(CHECKOUT / "premisagent", tmp_path / "other/premisagent")
    (copy / "model/version.py").write_text('__version__ = "0.0.1"\n')
    cluster.add_workers()
    (worker,) = cluster.add_workers(1, environment(path=[copy.parent]))
    assert_refused(verify(*cluster.flags), worker, "has premisagent 0.0.1")


def test_no_product_at_all(recorded, verify, cluster, faults):
    (worker,) = cluster.add_workers(1, faults.code("import sys; sys.modules['premisagent'] = None"))
    assert_refused(verify(*cluster.flags), worker, "another version of premisagent, or none")


def test_other_signature_release(root, scan, cluster, faults):
    older = """
        import pygfried
        real = pygfried.identify_many
        pygfried.identify_many = lambda *a: real(*a) | {"identifiers": [{"details": "V1.xml"}]}
    """
    path = put(root / "a.txt")
    (worker,) = cluster.add_workers(1, faults.in_worker(older))
    assert_refused(scan(*cluster.flags), worker, "(V1.xml), and this host has siegfried")
    assert not sidecar(path).exists()


_AHEAD = "import time; real = time.time_ns; time.time_ns = lambda: real() + {} * 10**9\n"


def test_clock_far_ahead(recorded, verify, cluster, faults):
    (worker,) = cluster.add_workers(1, faults.in_worker(_AHEAD.format(86_400 * 30)))
    assert_refused(verify(*cluster.flags), worker, "30 days ahead")


def test_own_inode_numbers_and_clocks_leave_no_trace(root, recorded, scan, verify, cluster, faults):
    another_host = """
import os
monotonic, fstat = time.monotonic, os.fstat
time.monotonic = lambda: monotonic() + 10**7
class Renumbered:
    def __init__(self, real): self.real, self.st_ino = real, real.st_ino + 7
    def __getattr__(self, name): return getattr(self.real, name)
os.fstat = lambda descriptor: Renumbered(fstat(descriptor))
"""
    cluster.add_workers(1, faults.code(_AHEAD.format(4) + another_host))
    assert verify(*cluster.flags, "--max-time", "1h").counts == {"ok": 6}
    now, record = time.time(), Described(root / "b/6.txt")
    assert record.graph.value(record.events("fix")[-1], PROV.endedAtTime).value.timestamp() <= now
    assert scan().json["bytes_read"] == 0


def line(source, kind="nfs4", top="/", point="/srv/my\\040archive", options="rw"):
    return f"40 1 0:50 {top} {point} rw shared:1 - {kind} {source} {options}".encode()


@pytest.mark.parametrize(
    ("theirs", "same"),
    [
        (line("nas:/vol/archive", "nfs", options="ro,vers=3"), True),
        (line("nas:/vol", top="/archive"), True),
        (line("nas:/vol/archive/box", point="/srv/my\\040archive/box"), True),
        (line("nas:/vol/archive/.snapshot/daily"), False),
        (line("nas:/vol/archive", top="/.snapshot/daily"), False),
        (line("nas-dr:/vol/archive"), False),
    ],
)
def test_export_is_the_server_and_the_path_on_it(theirs, same):
    path = b"/srv/my archive/box/a.tif"
    assert (export_of(theirs, path) == export_of(line("nas:/vol/archive"), path)) is same


def test_smb_snapshot_is_another_export():
    live, old = (line("//nas/a", "cifs", point="/a", options=o) for o in ("ro", "ro,snapshot=13"))
    assert None is not export_of(live, b"/a/b") != export_of(old, b"/a/b")


@pytest.mark.parametrize(
    ("source", "kind"), [("/dev/sdb1", "ext4"), ("s3fs", "fuse.s3fs"), ("localhost:/a", "nfs4")]
)
def test_source_that_means_another_thing_on_each_host_is_no_export(source, kind):
    assert export_of(line(source, kind, point="/a"), b"/a/b") is None
