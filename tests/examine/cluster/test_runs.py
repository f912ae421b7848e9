"""Runs on a cluster give what local runs give, and end well when the cluster fails."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import dask.config
import pytest
import trustme

from premisagent.commands import verify as verifying
from premisagent.examine.cluster import pool
from premisagent.model.settings import Options
from premisagent.pipeline.progress_and_stop import Control
from tests.support.clusters import Cluster
from tests.support.commands import COMMAND, environment
from tests.support.files import CHECKOUT, edit, flip, put, sidecar, until
from tests.support.graphs import Described
from tests.support.signature_files import DISK_IMAGE, LOCAL_ID, packed, with_local_formats

KILL_THE_DASK_WORKER = "os.kill(os.getppid(), 9); time.sleep(60)"


def records(root):
    """Return each sidecar's text with its IRIs numbered and the times of its events left out."""

    def neutral(text):
        numbers = {}
        text = re.sub(
            r"urn:uuid:[\w-]+", lambda m: str(numbers.setdefault(m[0], len(numbers))), text
        )
        return re.sub(r'"[^"]+"\^\^xsd:dateTime', "TIME", text)

    return {path: neutral(path.read_text()) for path in root.rglob("*.premis.ttl")}


def test_records_equal_a_local_runs_though_a_worker_is_killed(
    root, scan, cluster, faults, small_batches
):
    for box in range(3):
        ignore = shutil.ignore_patterns("*.premis*")
        shutil.copytree(CHECKOUT / "testdata", root / str(box), ignore=ignore)
    put(root / "1" / os.fsdecode(b"Th\xe9r\xe8se.txt"))
    put(root / "1/fatal.txt")
    local = scan()
    expected = records(root)
    for path in expected:
        path.unlink()
    shutil.rmtree(root / ".premisagent"), shutil.rmtree(os.environ["XDG_STATE_HOME"])

    workers = cluster.add_workers(
        2, faults.read("fatal.txt", f"if nth == 1: {KILL_THE_DASK_WORKER}")
    )
    result = scan(*cluster.flags)
    assert (result.code, result.counts, result.err) == (0, local.counts, "")
    assert {worker.process.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert records(root) == expected
    assert result.json["bytes_read"] >= local.json["bytes_read"]
    assert scan().json["bytes_read"] == 0


def test_crashing_engine_costs_one_step_and_no_dask_worker(root, scan, cluster, faults):
    poison, other = put(root / "a.txt", b"POISON"), put(root / "b.txt")
    (worker,) = cluster.add_workers(1, faults.engine("os.abort()"))
    assert scan(*cluster.flags).counts == {"new": 2}
    assert (Described(poison).outcomes("for"), Described(other).outcomes("for")) == (
        ["fai"],
        ["suc"],
    )
    assert worker.process.poll() is None


class TestOnOneWorker:
    def test_verify_finds_what_a_local_one_finds(self, root, recorded, verify, on):
        flip(root / "a/1.txt")
        edit(root / "a/2.txt")
        (root / "a/3.txt").unlink()
        (root / "b/4.txt").rename(root / "b/four.txt")
        result = verify(*on.flags)
        assert result.code == 1
        assert result.counts == {"corrupt": 1, "changed": 1, "missing": 1, "moved": 1, "ok": 2}

    def test_configuration_names_the_scheduler_for_scan_and_verify_alone(
        self, root, recorded, cli, on, tmp_path, patience
    ):
        config = ("--config", put(tmp_path / "c.toml", f'scheduler = "{on.flags[1]}"'.encode()))
        assert cli("verify", root, *config).code == 0
        patience("0.3s")
        with socket.socket() as closed:
            closed.bind(("127.0.0.1", 0))
            put(config[1], f'scheduler = "127.0.0.1:{closed.getsockname()[1]}"'.encode())
            assert cli("verify", root, *config).code == 3
            assert cli("verify", root, *config, "--scheduler", "").code == 0
            edit(root / "a/1.txt")
            assert cli("accept", root / "a/1.txt", "--reason", "revised", *config).code == 0

    def test_max_time_starts_only_the_first_file(self, recorded, verify, on):
        result = verify(*on.flags, "--max-time", "0s")
        assert (result.counts, result.json["not_reached"]) == ({"ok": 1}, 5)

    def test_progress_moves_within_one_file_read_at_a_rate(self, root, scan, on):
        size = len(put(root / "large.bin", bytes(4 << 20)).read_bytes())
        scan()
        seen = set()
        control = Control(progress=lambda done, total: seen.add(done))
        summary = verifying.verify(root, Options(scheduler=on.flags[1], rate=3 << 20), control)
        assert summary.bytes_read == size
        assert seen > {0, size}

    def test_worker_process_is_kept_between_batches(self, recorded, verify, on, small_batches):
        def children():
            tasks = Path(f"/proc/{on.workers[0].process.pid}/task")
            return [pid for each in tasks.glob("*/children") for pid in each.read_text().split()]

        assert verify(*on.flags).counts == {"ok": 6}
        (first,) = children()
        assert verify(*on.flags).counts == {"ok": 6}
        assert children() == [first]


def test_rate_is_shared_and_the_last_reader_gets_all_of_it(
    root, scan, verify, cluster, faults, monkeypatch
):
    put(root / "small.txt"), put(root / "large.bin", bytes(1 << 20))
    scan()
    log = root.parent / "rates"
    spy = f"""
        import os, sys, time
        if "examine.worker" in " ".join(sys.orig_argv):
            # The large file is held up until its reader has been given the whole rate.
            real = os.pread
            def pread(descriptor, count, offset):
                is_large = os.fstat(descriptor).st_size == 1 << 20
                while is_large and "8000000" not in open({str(log)!r}).read():
                    time.sleep(0.02)
                return real(descriptor, count, offset)
            os.pread = pread
        else:
            from premisagent.examine.workers.heartbeat import Heartbeat
            log_rate = lambda _, r: print(r, file=open({str(log)!r}, "a"), flush=True)
            Heartbeat.rate = property(lambda _: 0, log_rate)
    """
    cluster.add_workers(2, faults.code(spy))
    monkeypatch.setattr(pool, "_BATCH_FILES", 1)
    assert verify(*cluster.flags, "--rate", "8MB/s").counts == {"ok": 2}
    assert set(log.read_text().split()) == {"4000000", "8000000"}


def test_file_that_changes_after_the_worker_read_it_is_read_again(
    root, recorded, verify, cluster, faults
):
    cluster.add_workers(1, faults.read("6.txt", f"open({str(root / 'a/2.txt')!r}, 'a').write('x')"))
    assert verify(*cluster.flags).states == {"a/2.txt": "changed"}


def test_deleted_probe_file_is_no_fault_of_the_worker(root, recorded, verify, cluster, faults):
    remove = f"if nth == 1: os.unlink({str(root / 'a/1.txt')!r})"
    cluster.add_workers(1, faults.read("6.txt", remove))
    result = verify(*cluster.flags)
    assert (result.counts, result.json["errors"]) == ({"ok": 5, "missing": 1}, [])


def test_interrupt_ends_the_run_and_the_reading(root, recorded, cluster, faults):
    pid = root.parent / "pid"
    hang = f"open({str(pid)!r}, 'w').write(str(os.getpid())); time.sleep(600)"
    cluster.add_workers(1, faults.read("6.txt", hang))
    command = [*COMMAND, "verify", root, "--json", "--time-limit", "1h", *cluster.flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        try:
            reader = until(lambda: pid.exists() and pid.read_text())
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=40)
        finally:
            process.kill()
    assert (process.returncode, json.loads(out)["not_reached"]) == (3, 6)
    assert b"Traceback" not in err
    until(lambda: not os.path.exists(f"/proc/{reader}"))


def test_losing_every_worker_keeps_and_reports_what_was_found(
    root, recorded, verify, cli, cluster, faults, small_batches, patience
):
    flip(root / "a/1.txt")
    cluster.add_workers(1, faults.read("6.txt", KILL_THE_DASK_WORKER))
    patience("2s")
    result = verify(*cluster.flags, "--jobs", "1")
    assert "has had no workers for 2 seconds" in result.json["errors"][0]
    assert (result.counts, result.json["not_reached"]) == ({"corrupt": 1, "ok": 3}, 2)
    assert cli("status", root, "--json").states == {"a/1.txt": "corrupt"}


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "frozen"])
def test_lost_scheduler_is_an_error(recorded, verify, faults, tmp_path, patience, how):
    with Cluster(tmp_path) as cluster:
        stop = f"os.kill({cluster.scheduler.process.pid}, {int(how)})"
        cluster.add_workers(1, faults.read("6.txt", stop))
        patience("2s")
        result = verify(*cluster.flags)
    assert (result.code, result.counts) == (3, {})
    assert f"lost the scheduler at {cluster.flags[1]}" in result.json["errors"][0]


def test_unreachable_scheduler_is_an_error(root, scan, patience):
    path = put(root / "a.txt")
    patience("1s")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = scan("--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert (result.code, sidecar(path).exists()) == (3, False)
    assert re.match("cannot reach the scheduler .* within 1 second", result.json["errors"][0])


def test_tls_comes_from_dasks_settings(recorded, verify, tmp_path, patience):
    authority, ca = trustme.CA(), tmp_path / "ca.pem"
    authority.cert_pem.write_to_path(ca)
    for name, issuer in (("ours", authority), ("theirs", trustme.CA())):
        issuer.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / name)
    env = environment(
        DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True,
        DASK_DISTRIBUTED__COMM__TLS__CA_FILE=ca,
        DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT=tmp_path / "ours",
        DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT=tmp_path / "ours",
    )

    def verify_as(name):
        tls = {"ca-file": str(ca), "client.cert": str(tmp_path / name)}
        with dask.config.set({f"distributed.comm.tls.{key}": tls[key] for key in tls}):
            return verify(*cluster.flags)

    with Cluster(tmp_path, "tls", env) as cluster:
        cluster.add_workers()
        assert cluster.flags[1].startswith("tls://")
        assert verify_as("ours").counts == {"ok": 6}
        patience("0.5s")
        for refused in (verify(*cluster.flags), verify_as("theirs")):
            assert (refused.code, "TLS" in refused.json["errors"][0]) == (3, True)


def test_without_the_extra_nothing_is_begun(root, scan, monkeypatch):
    put(root / "a.txt")
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = scan("--scheduler", "127.0.0.1:1")
    assert (result.code, "premisagent[cluster]" in result.err) == (2, True)
    assert os.listdir(root) == ["a.txt"]


@pytest.mark.parametrize("address", ["127.0.0.1", "http://127.0.0.1:1", "tcp://127.0.0.1:99999"])
def test_malformed_address_is_wrong_usage(scan, address):
    result = scan("--scheduler", address)
    assert (result.code, "tls://HOST:PORT" in result.err) == (2, True)


def test_signature_file_travels_to_workers(root, scan, cluster, faults, tmp_path):
    file = put(root / "a.ad1", DISK_IMAGE)
    local = put(tmp_path / "local.sig", packed(with_local_formats()))
    blind = (
        "from premisagent.examine.identify import signature_files as s; "
        "real = s.read_signature_file; "
        f"s.read_signature_file = lambda path: real(path.replace({str(tmp_path)!r}, '/absent'))"
    )
    cluster.add_workers(1, faults.in_worker(blind))
    result = scan(*cluster.flags, "--signature-file", local)
    assert (result.code, result.err, LOCAL_ID in sidecar(file).read_text()) == (0, "", True)
