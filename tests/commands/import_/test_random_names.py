"""Lists of random names, in every layout, are read rightly or refused. LISTS=500 tries more."""

import os
import random
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from premisagent.commands.import_.checksum_list import add_lists
from premisagent.commands.import_.delivery import Delivery
from premisagent.commands.import_.evidence import Evidence
from premisagent.commands.import_.read_lists import read_lists
from premisagent.model.errors import UsageError
from premisagent.model.facts import Facts
from premisagent.model.settings import Options
from premisagent.pipeline.progress_and_stop import Control
from premisagent.store.locate.find_collection import locate
from tests.support.files import flip, put, snapshot
from tests.support.layouts import LAYOUTS, hashed, supplied

LISTS = int(os.environ.get("LISTS", 12))
PIECES = [
    *"abcxyzU #;,|*?%+&<'\"\\\t\n\r=-(é中\x01\udce9",
    *("%20", "%25", "%0A", ".txt", ".zip", "  ", ") = ", "deadbeef", "12345678", "0" * 32, "md5"),
]


def random_delivery(root, chance, layout):
    """Write files, damage one or none, and return the list, their contents and that name."""
    pieces = [p for p in PIECES if p != "\\" or layout not in ("exactfile", "teracopy")]  # Windows

    def part():
        return "".join(chance.choices(pieces, k=chance.randint(1, 4)))

    names = {"/".join(part() for _ in range(chance.randint(1, 2))): None for _ in range(3)}
    names = [a for a in names if not any(b.startswith(a + "/") for b in names)]
    files = {name: b"file number %d\n" % n for n, name in enumerate(names)}
    for name, data in files.items():
        put(root / name, data)
    damaged = chance.choice([None, names[-1]])
    if damaged:
        flip(root / damaged)
    return put(root.parent / "list", os.fsencode(LAYOUTS[layout](files))), files, damaged


def examine(job):
    """In place of a worker, which would wait for the clock to tick after each new file."""
    data = Path(os.fsdecode(job.root), os.fsdecode(job.path)).read_bytes()
    return Facts("", len(data), 0, None, {a: hashed(a, data) for a in job.algorithms}, 0, 0)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_claims_are_true_and_complete_or_there_are_none(root, layout):
    collection = locate(root, Options())[0]
    evidence = Evidence(collection, None, SimpleNamespace(examine=examine), Control())
    chance, read = random.Random(layout), 0
    for _ in range(LISTS):
        shutil.rmtree(root)
        manifest, files, _ = random_delivery(root, chance, layout)
        delivery = Delivery()
        try:
            add_lists(delivery, read_lists([(bytes(manifest), b"")], collection.root), (), evidence)
        except UsageError:
            continue
        read += 1
        claims = {os.fsdecode(path): found for path, found in delivery.claims.items()}
        assert (claims.keys(), delivery.absent) == (files.keys(), set()), manifest.read_bytes()
        assert all(c.value == hashed(c.algorithm, files[n]) for n in files for c in claims[n])
    assert read >= LISTS // 3


@pytest.mark.parametrize("layout", LAYOUTS)
def test_import_records_them_or_writes_nothing(cli, root, layout):
    manifest, files, damaged = random_delivery(root, random.Random(layout * 2), layout)
    before = snapshot(root, state=True)
    result = cli("import", manifest, "--root", root, "--json")
    if result.code == 2:
        assert snapshot(root, state=True) == before
    else:
        assert result.states == ({damaged: "corrupt"} if damaged else {})
        assert supplied(root).keys() == files.keys()
