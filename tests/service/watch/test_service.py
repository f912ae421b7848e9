"""The watcher over the long run: it is never deaf while it looks healthy."""

import fcntl
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from premisagent.service.watch import hints
from tests.support.commands import drop_privileges, environment
from tests.support.files import edit, put, sidecar, until
from tests.support.graphs import Described
from tests.support.servers import NotifySocket

FAST = ("--settle", 0.2)


def appears(file):
    return until(sidecar(file).exists)


def test_overflow_of_the_kernels_queue_loses_no_file(root, watch):
    limit = int(Path("/proc/sys/fs/inotify/max_queued_events").read_text())
    if limit > 200_000:
        pytest.skip("the kernel's queue is too long to fill here")
    busy = [put(root / "x"), put(root / "y")]
    watcher = watch(root, *FAST).says("scanned")
    watcher.process.send_signal(signal.SIGSTOP)
    for n in range(limit + 4000):
        busy[n % 2].chmod(0o644)
    unheard = [put(root / f"new/{n}") for n in range(50)]
    watcher.process.send_signal(signal.SIGCONT)
    watcher.says("queue overflowed")
    assert all(map(appears, unheard))
    assert appears(put(root / "new/later"))


@pytest.mark.parametrize("when", ["at the start", "later"])
def test_reached_watch_limit_names_the_sysctl_and_polls(root, watch, faults, when):
    # The limit is the user namespace's own, so the host's is left alone.
    lower = "echo 6 >/proc/sys/user/max_inotify_watches"
    if subprocess.run(["unshare", "-Ur", "sh", "-c", lower], capture_output=True).returncode:
        pytest.skip("user namespaces are not available")
    env = faults.code("from premisagent.model import settings; settings.DEFAULT_POLL = 0.3")

    def crowd():
        for n in range(10):
            (root / str(n)).mkdir()

    if when == "at the start":
        crowd()
    within = ["unshare", "-Ur", "sh", "-c", lower + ' && exec "$@"', "sh"]
    watcher = watch(root, *FAST, env=env, within=within).says("scanned")
    if when == "later":
        crowd()
    watcher.says("fs.inotify.max_user_watches")
    assert all(appears(put(root / f"{n}/a")) for n in range(10))


def test_network_mount_is_polled(root, watch, faults):
    env = faults.code(
        f"""
        from premisagent.storage.local import mounts
        from premisagent.model import settings
        settings.DEFAULT_POLL = 0.3
        real = mounts.Mounts.__init__
        def with_nfs(self):
            real(self)
            self.kinds[{bytes(root)!r}] = "nfs4"
        mounts.Mounts.__init__ = with_nfs
        """
    )
    watch(root, *FAST, env=env).says("it is on nfs4").says("scanned")
    assert appears(put(root / "a"))


@pytest.mark.parametrize("how", [(), ("--poll", 0.1)])
def test_moves_and_swaps_raise_no_alarm(root, watch, how):
    a, b, c = put(root / "a"), put(root / "b"), put(root / "sub/c", os.urandom(20 << 20))
    watcher = watch(root, *FAST, *how)
    iris = [appears(file) and Described(file).iri for file in (a, b, c)]
    a.rename(root / "t"), b.rename(a), (root / "t").rename(b), c.rename(root / "d")
    watcher.says("moved /", times=3)
    assert [Described(file).iri for file in (b, a, root / "d")] == iris
    time.sleep(1)
    assert "error" not in watcher.log


def test_root_that_is_removed_and_made_again(root, watch):
    put(root / "a")
    watcher = watch(root, *FAST)
    appears(root / "a"), watcher.says("1 new")
    shutil.rmtree(root)
    watcher.says("storage offline")
    root.mkdir()
    time.sleep(1.5)
    assert not list(root.iterdir())
    assert appears(put(root / "b"))
    watcher.says("has vanished")


def test_observer_that_dies_is_replaced(root, watch, faults):
    env = faults.code(
        """
        from watchdog.observers.inotify_c import InotifyFD
        real = InotifyFD.handle_event
        def handle_event(self, event):
            assert event.name != b"fatal"
            real(self, event)
        InotifyFD.handle_event = handle_event
        """
    )
    watcher = watch(root, *FAST, env=env).says("scanned")
    fatal = put(root / "fatal")
    watcher.says("has died")
    assert appears(fatal)
    assert appears(put(root / "later"))


def test_new_file_waits_for_neither_a_huge_file_nor_a_check_and_sigterm_waits_for_none(
    root, scan, watch, faults
):
    put(root / "old.slow")
    scan()
    put(root / "backlog.slow")
    env = faults.read(".slow", "time.sleep(600)")
    watcher = watch(root, "--settle", 0, "--verify-every", "1s", "--jobs", 1, env=env).says(
        "watching"
    )
    put(root / "huge.slow", b"x" * (20 << 20))
    until(lambda: faults.hits == 3)
    assert appears(put(root / "small"))
    assert watcher.stop() == 0
    assert scan().counts == {"new": 2, "ok": 2}


def test_background_checks_find_rot_and_keep_to_their_window(root, scan, watch, faults):
    files = [put(root / f"{n}") for n in range(5)] + [put(root / "rotten")]
    scan()
    env = faults.read("rotten", "data = data.swapcase()")
    hour = time.localtime().tm_hour
    closed = f"{(hour + 2) % 24}:00-{(hour + 3) % 24}:00"
    idle = watch(root, "--verify-every", "1s", "--verify-window", closed, env=env).says("scanned")
    time.sleep(2)
    assert (idle.stop(), faults.hits) == (0, 0)
    watch(root, "--verify-every", "2s", env=env).says(f"corrupt {root}/rotten")
    until(lambda: all(Described(file).events("fix") for file in files))


def test_writer_is_waited_for_without_the_right_to_take_leases(root, watch):
    file = root / "theirs"
    watch(root, *FAST, preexec_fn=drop_privileges).says("scanned")
    with file.open("wb", buffering=0) as writer:
        if os.geteuid() == 0:
            os.chown(file, 12345, 12345)
        writer.write(b"begun")
        appears(put(root / "meanwhile")), time.sleep(1)
        assert not sidecar(file).exists()
    assert appears(file)


def test_sighup_reloads_a_good_configuration_and_keeps_out_a_bad_one(root, watch, tmp_path):
    other, first = put(tmp_path / "other/a"), f'settle = 0.2\n[[collection]]\npath = "{root}"\n'
    config = put(tmp_path / "config.toml", first.encode())
    watcher = watch("--config", config).says("scanned")
    config.write_text("setle = 1")
    watcher.process.send_signal(signal.SIGHUP)
    watcher.says("the old one stays")
    appears(put(root / "b"))
    config.write_text('on-change = "accept"\n' + first + '[[collection]]\npath = "other"')
    watcher.process.send_signal(signal.SIGHUP)
    watcher.says("was reloaded")
    appears(other), edit(root / "b")
    assert until(lambda: Described(root / "b").events("mod"))


def test_systemd_hears_of_readiness_and_is_fed_only_by_progress(root, watch):
    notify = NotifySocket()
    env = environment(NOTIFY_SOCKET=notify.address, WATCHDOG_USEC=1_000_000)
    watcher = watch(root, *FAST, env=env)
    until(lambda: notify.count("READY=1") == 1 and notify.count("WATCHDOG=1") > 2)
    watcher.says("scanned")
    with (root / ".premisagent/commit.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        put(root / "a")
        until(lambda: notify.count("WATCHDOG=1") and "no progress" in watcher.log)
        fed = notify.count("WATCHDOG=1")
        time.sleep(1)
        assert notify.count("WATCHDOG=1") == fed
    until(lambda: notify.count("WATCHDOG=1") > fed)
    assert (watcher.stop(), notify.count("STOPPING=1")) == (0, 1)


def test_hints_are_bounded_and_keep_the_newest(monkeypatch):
    monkeypatch.setattr(hints, "MOST_HINTS", 10)
    heard = hints.Hints(1, lambda: None)
    for n in range(100):
        heard.note(b"%d" % n, stamp=f"{n} 0 0 0")
    assert (len(heard), heard.overflowed, bool(heard.find(b"99"))) == (10, True, True)


def test_folder_that_becomes_readable_is_watched(root, watch):
    put(root / "closed/deep/a")
    (root / "closed").chmod(0)
    watch(root, *FAST, preexec_fn=drop_privileges).says("unreadable")
    (root / "closed").chmod(0o755)
    appears(root / "closed/deep/a")
    assert appears(put(root / "closed/deep/later"))


def test_bag_whose_payload_arrives_first_is_checked_and_left_valid(root, watch):
    watcher = watch(root, *FAST).says("scanned")
    file = put(root / "bag/data/a")
    appears(file)
    put(root / "bag/manifest-md5.txt", b"0" * 32 + b"  data/a\n")
    put(root / "bag/bagit.txt", b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    watcher.says(f"corrupt {file}")
    assert list(file.parent.iterdir()) == [file]


def test_sidecar_folder_that_vanishes_is_waited_for(root, watch, tmp_path):
    put(root / "a")
    watcher = watch(root, *FAST, "--sidecar-dir", tmp_path / "records").says("1 new")
    (tmp_path / "records").rename(tmp_path / "away")
    watcher.says("storage offline")
    edit(root / "a"), (tmp_path / "away").rename(tmp_path / "records")
    watcher.says("changed")
