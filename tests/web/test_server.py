"""The real server starts, stops, and reads beside a writer where it can write nothing."""

import sqlite3
import subprocess
from contextlib import closing
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support.commands import environment, spawn
from tests.support.files import put, until
from tests.support.pages import real_server
from tests.support.servers import NotifySocket


def fetch(address):
    with build_opener(ProxyHandler({})).open(address, timeout=60) as answer:
        return answer.read().decode()


def test_it_tells_systemd_when_it_is_ready_and_stops_on_a_signal(root, scan):
    put(root / "a"), scan()
    systemd = NotifySocket()
    with real_server(root, env=environment(NOTIFY_SOCKET=systemd.address)) as (address, process):
        until(lambda: systemd.count("READY=1"))
        assert "No problems found" in fetch(address)
        second = spawn("serve", root, "--listen", address.split("/")[2])
        assert (second.code, "give another --listen" in second.err) == (2, True)
        process.terminate()
        assert (process.wait(30), process.stderr.read()) == (0, b"")


def test_it_follows_a_writer_through_a_read_only_mount(root, scan):
    """That is what the unit's ProtectSystem=strict leaves it."""
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("this user may not mount file systems")
    put(root / "a"), scan()
    within = ["unshare", "--mount", "sh", "-c", 'mount -o bind,ro "$0" "$0" && exec "$@"', root]
    with real_server(root, within=within) as (address, _):
        assert "No problems found" in fetch(address)
        with closing(sqlite3.connect(root / ".premisagent/catalog.sqlite")) as writer:
            writer.execute("UPDATE files SET state = 'corrupt'"), writer.commit()
            writer.execute("UPDATE files SET state = 'ok'")
            assert "1 file was corrupt" in fetch(address)
            writer.commit()
            assert "No problems found" in fetch(address)
        assert "No problems found" in fetch(address)
