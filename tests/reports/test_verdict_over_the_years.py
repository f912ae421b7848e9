"""Whatever administrators do, all commands agree, none vouches without evidence, and cures work."""

import errno
import hashlib
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from unittest.mock import patch

import pytest
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from premisagent.model.facts import Facts
from premisagent.store.records.write_and_rename_sidecars import Staging
from tests.support import samples
from tests.support.files import edit, flip, put
from tests.support.totals import assert_totals_equal_a_recount
from tests.support.views import assert_all_views_agree, assert_diff_agrees, assert_metrics_agree

PICK = st.integers(0, 50)
LABELS = {0: "No problems found", 1: "Action needed", 3: "Not fully checked"}
DAY = 86_400


class World:
    """The clock, a full disk, and a note of each file that a worker reads."""

    def __init__(self, monkeypatch, pool):
        self.offset, self.is_full, self.read = 0, False, set()
        now, collect, write = time.time_ns, pool.collect, Staging._write

        def collecting(timeout):
            return [(job, self._seen(job, result)) for job, result in collect(timeout)]

        def writing(*arguments):
            if self.is_full:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(*arguments)

        monkeypatch.setattr(time, "time_ns", lambda: now() + self.offset * 10**9)
        monkeypatch.setattr(time, "time", lambda: time.time_ns() / 1e9)
        monkeypatch.setattr(pool, "collect", collecting)
        monkeypatch.setattr(Staging, "_write", writing)

    def _seen(self, job, result):
        if not isinstance(result, Facts):
            return result
        self.read.add((result.stamp.split()[0], os.path.basename(job.path)))
        by = self.offset * 10**9
        result = result.unprepared() if by else result
        return replace(result, started=result.started + by, ended=result.ended + by)


def copy(source, target):
    shutil.rmtree(target, ignore_errors=True)
    subprocess.run(["cp", "-a", source, target], check=True)


class Years(RuleBasedStateMachine):
    """Only the masters get corrupted: every backup has their records, so evidence is never lost."""

    def __init__(self, cli, world, home):
        super().__init__()
        self.cli, self.world, self.home, self.numbers = cli, world, home, itertools.count(1)
        world.offset, world.is_full, world.read = 0, False, set()
        self.site, self.away, self.masters = home / "site", None, {}
        self.told = set()
        """The masters that the catalog has found corrupt, and that still are."""
        self.last_run_at = None

    @initialize(apart=st.booleans())
    def begin(self, apart):
        self.apart = apart
        for name in ("box1/master1", "box1/master2", "box2/master3", "box2/sub/master4"):
            self.masters[name.rpartition("/")[2]] = put(self.root / name).read_bytes()
        put(self.root / "box1/list"), put(self.root / "top")
        copy(self.root, self.home / "vault")
        assert self.run("scan").code == 0
        self.back_up()

    @property
    def root(self):
        return self.site / "archive"

    @property
    def records(self):
        return self.site / "records" if self.apart else self.root

    def call(self, command, *more, at=None):
        flags = ["--sidecar-dir", self.records] * self.apart
        result = self.cli(command, at or self.root, *more, *flags)
        assert result.code in (0, 1, 3), result.err
        return result

    def run(self, command, *flags):
        metrics = self.home / "metrics.prom"
        result = self.call(command, "--json", "--metrics-file", metrics, *flags)
        line = f'premisagent_exit_code{{collection="{self.root}"}} {result.code}.0'
        assert line in metrics.read_text()
        status = self.call("status", "--json")
        assert status.code == result.code, (result.out, result.err)
        assert_metrics_agree(metrics.read_text(), status)
        corrupt = (path for path, state in result.states.items() if state == "corrupt")
        self.told = {path.rpartition("/")[2] for path in corrupt} | (self.told & self.damaged())
        self.last_run_at = self.site
        return result

    def files(self, pattern="*"):
        found = (path for path in self.root.rglob(pattern) if path.is_file())
        return sorted(p for p in found if not re.search(r"\.premis|/bag", str(p)))

    def is_sound(self, master):
        return master.read_bytes() == self.masters[master.name]

    def damaged(self):
        """A master that was moved into an excluded folder may since have been restored."""
        found = self.files("master?")
        return {path.name for path in found} - {path.name for path in filter(self.is_sound, found)}

    def all_in_view_are_sound(self):
        return all(self.is_sound(p) for p in self.files("master?") if not self.is_excluded(p))

    def is_excluded(self, path):
        ignore = self.root / ".premisignore"
        return ignore.exists() and ignore.read_text().strip("/") in path.parts

    def folder(self, index):
        folders = sorted(self.root.glob("box*"))
        return folders[index % len(folders)]

    online = precondition(lambda self: self.away is None)

    @online
    @rule(index=PICK)
    def create(self, index):
        put(self.folder(index) / f"new{next(self.numbers)}")

    @rule(index=PICK)
    def corrupt(self, index):
        if masters := self.files("master?"):
            flip(masters[index % len(masters)])
            self.told &= self.damaged()

    @rule(index=PICK)
    def edit(self, index):
        others = [path for path in self.files() if path.name not in self.masters]
        if others:
            edit(others[index % len(others)])

    @rule(index=PICK, with_sidecar=st.booleans())
    def delete(self, index, with_sidecar):
        # A copied root in which no recorded file is at its path is rightly refused as a stranger.
        if len(files := [path for path in self.files() if path.name != "top"]) > 1:
            (path := files[index % len(files)]).unlink()
            if with_sidecar:
                path.with_name(path.name + ".premis.ttl").unlink(missing_ok=True)

    @online
    @rule(index=PICK)
    def rename_folder(self, index):
        self.folder(index).rename(self.root / f"box{next(self.numbers) + 2}")

    @online
    @rule()
    def rename_root(self):
        before = self.call("status").code
        self.site = self.site.rename(self.home / f"site{next(self.numbers)}")
        assert self.call("status").code == before

    @online
    @rule(and_back=st.booleans())
    def copy_to_replica(self, and_back):
        replica = self.home / f"replica{next(self.numbers)}"
        copy(self.site, replica)
        if and_back:
            copy(replica, self.site)
        else:
            self.site = replica
        self.world.read.clear()

    @online
    @rule()
    def back_up(self):
        copy(self.site, self.home / "backup")

    @online
    @rule(what=st.sampled_from(["catalog", "sidecars", "both"]))
    def restore(self, what):
        old = self.home / "backup" / self.records.name
        if what != "sidecars":
            copy(old / ".premisagent", self.records / ".premisagent")
            if self.last_run_at != self.site:  # a user remembers the problems of one root
                self.told.clear()
        for sidecar in old.rglob("*.premis.ttl") if what != "catalog" else ():
            target = self.records / sidecar.relative_to(old)
            if target.parent.exists() and ".premisagent" not in target.parts:
                shutil.copy2(sidecar, target)

    @rule(index=PICK, lift=st.booleans())
    def exclude(self, index, lift):
        put(
            self.root / ".premisignore",
            b"none" if lift else self.folder(index).name.encode() + b"/",
        )

    @rule(days=st.sampled_from([0, 0, -3650, -1, 30, 3650]))
    def set_clock(self, days):
        self.world.offset = days * DAY

    @rule()
    def fill_or_free_the_disk(self):
        self.world.is_full = not self.world.is_full

    @rule(index=PICK)
    def go_offline_or_come_back(self, index):
        if self.away:
            self.away.rmdir(), (self.home / "away").rename(self.away)
            self.away = None
        else:
            self.away = self.folder(index)
            self.away.rename(self.home / "away"), self.away.mkdir()

    @rule(is_valid=st.booleans())
    def import_bag(self, is_valid):
        bag = self.root / f"bag{next(self.numbers)}"
        digest = hashlib.sha256(put(bag / "data/a", bag.name.encode()).read_bytes()).hexdigest()
        put(bag / "bagit.txt", b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
        put(bag / "manifest-sha256.txt", f"{digest}  data/a\n".encode())
        if not is_valid:
            put(bag / "data/extra", bag.name.encode() * 2)
        result = self.call("import", at=bag)
        assert is_valid or result.code == self.call("status").code == 1

    @online
    @rule(index=PICK, whole=st.booleans())
    def add_an_image(self, index, whole):
        name = f"image{next(self.numbers)}.png"
        put(self.folder(index) / name, (samples.png() + name.encode())[: None if whole else -30])

    @rule()
    def inspect(self):
        self.call("inspect")

    @rule()
    def scan(self):
        self.run("scan")

    @rule(
        limit=st.sampled_from(
            [("--max-bytes", "40"), ("--older-than", "10d"), ("--refresh-sidecars", "1y")]
        )
    )
    def limited_verify(self, limit):
        self.run("verify", *limit)

    @rule()
    def verify(self):
        result = self.run("verify")
        assert result.code or self.all_in_view_are_sound()

    @rule(gives_up=st.booleans())
    def follow_the_cures(self, gives_up):
        self.world.is_full = False
        if self.away and not gives_up:
            self.go_offline_or_come_back(0)
        self.run("verify")
        for _ in range(8):
            status = self.call("status", "--json")
            if status.code == 0:
                break
            self.cure_findings(status)
            for error, why in zip(status.json["errors"], status.json["error_causes"], strict=True):
                self.cure_error(error, why["cause"])
            self.run("verify")
        assert self.run("verify").code == 0, status.out
        assert self.all_in_view_are_sound()

    def paste(self, line):
        """Run a cure as it was printed, as a user who has never seen the collection."""
        typed = {"REPLICA": self.home / "vault", "WHY": "as it was meant"}
        with patch.dict(os.environ, XDG_STATE_HOME=str(self.home / f"user{next(self.numbers)}")):
            result = self.cli(*(typed.get(word, word) for word in shlex.split(line)[1:]))
        assert result.code in (0, 1, 3) or "nothing at" in result.err, result.err

    def cure_findings(self, status):
        assert not any(s == "changed" and "master" in path for path, s in status.states.items())
        for line in re.findall(r"^  .*?: (premisagent .*)", self.call("status", "-q").out, re.M):
            if " relocate " not in line and not (self.away and " forget " in line):
                self.paste(line)

    def cure_error(self, error, cause):
        if cause == "all-excluded":
            self.exclude(0, lift=True)
        # A copy of a folder that was empty looks the same as one that is offline.
        if cause != "offline" or error in self.call("status", "--json").json["errors"]:
            self.paste(re.findall(r"`([^`]*)`", error)[-1])

    @invariant()
    def all_agree_and_none_vouches_without_evidence(self):
        status = self.call("status", "--json")
        label = re.search('"verdict-label">(.*?)<', self.call("report").out)[1]
        assert label.replace("Intact, but some are faulty", LABELS[0]) == LABELS[status.code]
        if status.json["files"]:
            other = ["--other-sidecar-dir", self.records] * self.apart
            compared = self.call("diff", self.root, "--json", *other)
            assert compared.code == status.code
            flags = ["--sidecar-dir", self.records] * self.apart
            files = assert_all_views_agree(self.cli, status, self.root, *flags)
            assert_diff_agrees(compared.json, files)
            assert_totals_equal_a_recount(self.records / ".premisagent/catalog.sqlite")
        assert status.code or not self.told & self.damaged()
        assert status.json["counts"]["ok"] <= len(self.world.read)

    def teardown(self):
        if self.masters and not sys.exc_info()[0]:
            self.follow_the_cures(gives_up=False)
            shutil.rmtree(self.home)


@pytest.mark.parametrize("batch", os.environ.get("BATCHES", "0").split())
def test_verdict_holds_over_the_years(cli, warm_pool, tmp_path, monkeypatch, batch):
    world, homes = World(monkeypatch, warm_pool), (tmp_path / str(n) for n in itertools.count())
    examples = int(os.environ.get("STORIES", 5))
    # Without shrinking, which takes minutes with real files.
    quick = settings(max_examples=examples, stateful_step_count=15, phases=[Phase.generate])
    run_state_machine_as_test(seed(batch)(lambda: Years(cli, world, next(homes))), settings=quick)
