"""`list` finds files by each of its filters, and calls them what `status` would."""

import hashlib
import os
import sys
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from premisagent.model.file_filter import NamePattern
from premisagent.model.settings import Options
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import locate
from premisagent.store.queries.name_sql import FOLDED_FROM_OTHERS, name_condition
from tests.support import samples
from tests.support.files import flip, put
from tests.support.pages import listed
from tests.support.verdicts import tamper


@pytest.fixture
def found(cli, root):
    return lambda *flags, at=root: [each["path"] for each in listed(cli, at, *flags)]


def test_filters_of_one_kind_add_up_and_of_several_narrow(root, cli, scan, verify, found):
    put(root / "box/a.png", samples.png()), put(root / "box2/old.txt")
    rotten, gone, given_up = (put(root / name) for name in ("box/b.txt", "gone.txt", "given up"))
    scan(), flip(rotten), gone.unlink(), given_up.unlink(), verify()
    cli("forget", given_up, "--reason", "returned")
    tamper(root, "UPDATE files SET checked_at = 1e9 WHERE name = CAST('old.txt' AS BLOB)")

    assert found() == ["gone.txt", "box/a.png", "box/b.txt", "box2/old.txt"]
    assert found(at=root / "box") == ["box/a.png", "box/b.txt"]
    assert found(at=rotten) == found("--state", "Corrupt") == ["box/b.txt"]
    assert found("--state", "corrupt", "--state", "missing") == ["gone.txt", "box/b.txt"]
    assert found("--state", "ok") == found("--puid", "fmt/11") == ["box/a.png"]
    assert found("--state", "overdue") == ["box2/old.txt"]
    assert found("--state", "overdue", "--stale-after", "900y") == []
    assert found("--state", "forgotten") == ["given up"]
    assert found("--name", "*.TXT", "--name", "a.p", "--state", "ok") == ["box/a.png"]
    assert found("--name", "box/*") == ["box/a.png", "box/b.txt"]
    (png,) = listed(cli, root / "box/a.png")
    assert (png["state"], png["size"], png["puid"]) == ("ok", len(samples.png()), "fmt/11")


def test_digest_of_any_algorithm_or_its_start(root, scan, found):
    data, algorithms = put(root / "a").read_bytes(), ("sha256", "md5", "sha1", "sha512")
    put(root / "b"), scan("--algorithm", ",".join(algorithms))
    for name in algorithms:
        digest = hashlib.new(name, data).hexdigest()
        for typed in (digest.upper(), f"{name}:{digest[:6]}", digest[:12] + "…"):
            assert found("--digest", typed) == ["a"], typed
        assert found("--digest", digest[1:]) == found("--digest", f"blake2b:{digest}") == []


def test_damaged_file_is_no_longer_listed_as_valid(root, cli, scan, inspect, verify, found):
    rotten, _ = put(root / "rotten.png", samples.png()), put(root / "sound.png", samples.png())
    gone = put(root / "cut.png", samples.png()[:-20] + samples.png()[-12:])
    scan(), inspect(), put(root / "new.txt"), scan()
    assert found("--verdict", "invalid") == ["cut.png"]
    assert found("--verdict", "uninspected") == ["new.txt"]
    flip(rotten), gone.unlink(), verify()
    assert found("--verdict", "valid", "--verdict", "invalid") == ["sound.png"]
    assert listed(cli, rotten)[0]["verdict"] is None


def test_table_has_one_line_for_each_file_whatever_its_name(root, cli, scan):
    put(root / "two\nlines\x1b[2J"), put(root / os.fsdecode(b"latin\xe9")), scan()
    result = cli("list", root)
    assert [line.split()[-1] for line in result.out.splitlines()] == [
        *("PATH", r"latin\xe9", r"two\nlines\x1b[2J")
    ]
    assert result.err.endswith("2 ok.\n")
    assert cli("list", root, "--name", "absent").err == "No file matches.\n"


def test_wrong_filter_or_path_is_a_usage_error(root, cli, scan):
    put(root / "a"), scan()
    for flag, value, words in (
        ("--state", "corupt", "corrupt"),
        ("--state", "new", "only a run"),
        ("--puid", "TIFF", "fmt/353"),
        ("--digest", "9f8", "at least its first 6"),
        ("--name", "x" * 1001, "limit"),
    ):
        result = cli("list", root, flag, value)
        assert (result.code, words in result.err) == (2, True), result.err
    assert cli("list", root / "mistyped").code == 2


def test_sql_finds_the_names_that_the_pattern_matches(root, scan):
    letters = ["s", "S", "ß", "e", "é", "\u0301", "K", "\u212a", "b", "%", "_", "\\", "[", "\udce9"]
    letters += ["ч", "Ч", "й", "\u0306", "\u03c3", "ς", "\u03b9", "ᾳ", "字", "\u2126"]
    words = st.lists(st.sampled_from(letters), max_size=3).map("".join)
    put(root / "a"), scan()

    @settings(max_examples=300)
    @given(words, words.filter(bool), st.data())
    def check(folder, name, data):
        path = f"/{folder}/{name}".replace("//", "/")
        typed = [
            data.draw(st.sampled_from([each, each, each.upper(), "*", "?", ""])) for each in path
        ]
        pattern = NamePattern("".join(typed))
        sql, values = name_condition(catalog, 0, pattern)
        query = f"SELECT {sql} FROM (SELECT ? AS folder, ? AS name)"
        ((answer,),) = catalog.sql.execute(query, (*values, *map(os.fsencode, (folder, name))))
        assert bool(answer) == pattern.matches_file(os.fsencode(path[1:]))

    with Catalog.open(locate(root, Options())[0], writable=False) as catalog:
        check()


def test_all_ascii_that_folding_makes_is_known():
    others = "\ufffd".join(map(chr, range(128, sys.maxunicode + 1)))
    folded = unicodedata.normalize("NFC", others).casefold()
    assert set(folded.encode("ascii", "ignore").decode()) == set(FOLDED_FROM_OTHERS)
