"""Any sequence of mishaps and commands agrees with a simple model of a collection."""

import itertools
import os
import shutil
from dataclasses import dataclass

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.support.files import flip, put, sidecar
from tests.support.graphs import Described

PICK = st.integers(0, 50)


@dataclass
class Known:
    """What the product should have on record about one path."""

    data: bytes
    mtime: int
    iri: object = None
    has_sidecar: bool = True
    in_catalog: bool = True
    corrupt_as: bytes | None = None


class Story(RuleBasedStateMachine):
    def __init__(self, cli, root):
        super().__init__()
        self.cli, self.root, self.known, self.numbers = cli, root, {}, itertools.count(1)

    @initialize()
    def begin(self):
        self.create(), self.create(), self.scan()

    def fresh_path(self):
        number = next(self.numbers)
        (self.root / f"box{number % 2}").mkdir(parents=True, exist_ok=True)
        return self.root / f"box{number % 2}/{number}"

    def files(self):
        return sorted(p for p in self.root.glob("box*/*") if p.suffix != ".ttl")

    def pick(self, index):
        return self.files()[index % len(self.files())]

    def write(self, path):
        number = next(self.numbers)
        os.utime(put(path, b"content %d" % number), ns=(0, number * 10**10 + 1))

    @rule()
    def create(self):
        self.write(self.fresh_path())

    @rule(index=PICK)
    def edit(self, index):
        self.write(self.pick(index))

    @rule(index=PICK)
    def corrupt(self, index):
        if self.pick(index) in self.known:
            flip(self.pick(index))

    @rule(index=PICK, with_sidecar=st.booleans())
    def move(self, index, with_sidecar):
        source, target = self.pick(index), self.fresh_path()
        source.rename(target)
        if with_sidecar and sidecar(source).exists():
            sidecar(source).rename(sidecar(target))
            self.known[target] = self.known.pop(source)

    @rule(index=PICK)
    def copy(self, index):
        path = self.pick(index)
        if path in self.known and self.state(path) == "ok":
            shutil.copy2(path, self.fresh_path())

    @precondition(lambda self: len(self.files()) > 1)
    @rule(index=PICK)
    def delete(self, index):
        self.pick(index).unlink()

    @rule(index=PICK)
    def lose_sidecar(self, index):
        path = self.pick(index)
        if path in self.known and self.known[path].in_catalog:
            sidecar(path).unlink(missing_ok=True)
            self.known[path].has_sidecar = False

    @precondition(lambda self: all(known.has_sidecar for known in self.known.values()))
    @rule()
    def lose_catalog(self):
        (self.root / ".premisagent/catalog.sqlite").unlink(missing_ok=True)
        for known in self.known.values():
            known.in_catalog = False

    @rule()
    def scan(self):
        self.run("scan")

    @rule()
    def verify(self):
        self.run("verify")

    @rule(index=PICK, force=st.booleans())
    def accept(self, index, force):
        self.run("scan")
        path = self.pick(index)
        state = self.state(path)
        result = self.cli("accept", path, "--reason", "meant", *["--force"] * force)
        assert result.code == int(state == "corrupt" and not force)
        if state != "ok" and not result.code:
            assert Described(path).iri != self.known[path].iri
            self.record(path)

    def record(self, path):
        self.known[path] = Known(path.read_bytes(), path.stat().st_mtime_ns, Described(path).iri)

    def state(self, path):
        known = self.known[path]
        if not path.exists():
            return "missing"
        if path.read_bytes() == known.data:
            return "ok"
        rotten = path.stat().st_mtime_ns == known.mtime or path.read_bytes() == known.corrupt_as
        return "corrupt" if rotten else "changed"

    def follow_moves(self):
        """Each unknown file with the bytes of a missing one must have taken such a record."""
        for path in (path for path in self.files() if path not in self.known):
            # A damaged one may have too, by its inode.
            lost = {known.iri: old for old, known in self.known.items() if not old.exists()}
            if sidecar(path).exists() and (old := lost.get(Described(path).iri)):
                assert not sidecar(old).exists()
                self.known[path] = self.known.pop(old)
        strangers = {path.read_bytes() for path in self.files() if path not in self.known}
        assert not any(k.data in strangers for p, k in self.known.items() if not p.exists())

    def run(self, command):
        result = self.cli(command, self.root, "--json")
        self.follow_moves()
        states = {path: self.state(path) for path in self.known}
        expected = {str(p.relative_to(self.root)): s for p, s in states.items() if s != "ok"}
        assert {p: s for p, s in result.states.items() if s != "moved"} == expected
        assert result.code == int(bool(expected))
        for path, state in states.items():
            known = self.known[path]
            known.in_catalog = True
            if state != "missing":
                assert Described(path).iri == known.iri
                known.has_sidecar = True
                known.corrupt_as = path.read_bytes() if state == "corrupt" else None
            if state == "ok":
                known.mtime = path.stat().st_mtime_ns
        if command == "scan":
            for path in set(self.files()) - set(self.known):
                self.record(path)

    def teardown(self):
        if self.known:
            self.verify()


def test_product_agrees_with_the_model(cli, tmp_path):
    roots = (tmp_path / str(number) for number in itertools.count())
    examples = int(os.environ.get("STORIES", 20))
    # Without shrinking, which takes minutes with real files.
    quick = settings(max_examples=examples, stateful_step_count=25, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Story(cli, next(roots)), settings=quick)
