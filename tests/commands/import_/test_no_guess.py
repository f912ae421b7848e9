"""Neither an algorithm nor a name is recorded on a guess."""

import pytest

from premisagent.model.algorithms import Algorithm
from tests.support.files import flip, put, snapshot
from tests.support.layouts import hashed, md5, supplied

FILES = {f"{n}.txt": b"x" * n for n in range(1, 6)}


def listing(algorithm, names=FILES):
    return "".join(f"{hashed(algorithm, FILES[name])}  {name}\n" for name in names)


def algorithms(root):
    return {kind for digests in supplied(root).values() for kind, _ in digests}


@pytest.fixture
def deliver(cli, root, tmp_path):
    for name, data in FILES.items():
        put(root / name, data)

    def run(text, *flags, name="list"):
        before = snapshot(root, state=True)
        manifest = put(tmp_path / name, text.encode())
        result = cli("import", manifest, "--root", root, "--json", *flags)
        assert result.code != 2 or snapshot(root, state=True) == before
        return result

    return run


@pytest.mark.parametrize("algorithm", Algorithm)
def test_one_sound_file_shows_the_algorithm(root, deliver, algorithm):
    flip(root / "1.txt")
    assert deliver(listing(algorithm, ["1.txt", "5.txt"])).states == {"1.txt": "corrupt"}
    assert algorithms(root) == {algorithm}


@pytest.mark.parametrize(
    ("name", "flags", "algorithm"),
    [
        ("delivery.blake3", (), "blake3"),
        ("B3SUMS", (), "blake3"),
        ("SHA512-256SUMS.txt", (), "sha512-256"),
        ("x.b2", (), "blake2b-256"),
        ("x.xxh128", (), "xxh128"),
        ("x.sfv", (), "crc32"),
        ("x.sha256", ("--digests", "BLAKE2s"), "blake2s"),
    ],
)
def test_with_no_match_it_takes_a_name_or_the_user(root, deliver, name, flags, algorithm):
    flip(root / "1.txt")
    text = listing(algorithm, ["1.txt"])
    refused = deliver(text, name="box b3")
    assert (refused.code, "--digests" in refused.err) == (2, True)
    assert deliver(text, *flags, name=name).states == {"1.txt": "corrupt"}
    assert algorithms(root) == {algorithm}


def test_files_overrule_the_lists_name(root, deliver):
    result = deliver(listing("blake3"), name="x.sha256")
    assert (result.code, "show it to be blake3" in result.err) == (0, True)
    assert algorithms(root) == {"blake3"}


def test_record_shows_the_algorithm_of_a_file_damaged_since(root, deliver, scan):
    scan(), flip(root / "1.txt")
    assert deliver(listing("sha256", ["1.txt"])).states == {"1.txt": "corrupt"}


def test_joined_lists_of_one_length(root, deliver):
    text = listing("sha256", ["1.txt", "2.txt"]) + listing("blake3", ["3.txt"])
    flip(root / "2.txt")
    assert "mixes blake3 and sha256" in deliver(text).err
    flip(root / "2.txt")
    assert (deliver(text).code, algorithms(root)) == (0, {"sha256", "blake3"})


@pytest.mark.parametrize(
    ("text", "flags", "name", "words"),
    [
        (listing("md5"), ("--digests", "sha256"), "list", "32 digits, which does not fit"),
        (f"MD5 (1.txt) = {md5(b'x')}\n", ("--digests", "xxh128"), "list", "is md5, which does not"),
        (f"{'1' * 40}  1.txt\n", (), "list", "nothing names"),
        (f"{'1' * 32}  absent\n", (), "list", "no listed file is there"),
        (f"{'1' * 128}  1.txt\n", (), "sha512 replaced.whirlpool", "nothing names"),
        (f"; MD4 checksums created by TeraCopy\n{'1' * 32} *1.txt\n", (), "x.md5", "nothing names"),
    ],
)
def test_algorithm_that_cannot_be_told_is_refused(deliver, scan, text, flags, name, words):
    scan()
    result = deliver(text, *flags, name=name)
    assert (result.code, words in result.err) == (2, True), result.err


@pytest.mark.parametrize(
    "line",
    [
        "{digest}  12  {name}",
        "{digest} [new]{name}",
        "{digest}  {name} (checked)",
        "{digest}  elsewhere/{name}",
        "{digest}  renamed-{digest}",
        "0" * 32 + "  12  {name}",
    ],
)
def test_unknown_column_is_never_part_of_a_name(deliver, scan, line):
    scan()
    result = deliver(line.format(digest=md5(b"x"), name="1.txt") + "\n", name="x.md5")
    assert (result.code, "misread" in result.err) == (2, True), result.err


def test_one_misread_line_refuses_the_list(deliver):
    text = listing("md5").replace("  3.txt", "  OK 3.txt")
    assert "line 3: OK 3.txt is not there, but 3.txt has its digest" in deliver(text).err


def test_renamed_file_is_reported_and_leaves_no_phantom(root, deliver, verify):
    (root / "3.txt").rename(root / "three")
    result = deliver(listing("md5"))
    assert (result.code, "three has its digest" in result.detail("3.txt")) == (1, True)
    assert verify().code == 0


def test_folder_that_ends_like_its_files_name(root, deliver):
    put(root / "data/a", b"x"), put(root / "a/a", b"y")
    result = deliver(f"Folder,Name,MD5\ndata,a,{md5(b'x')}\na,a,{md5(b'y')}\n")
    assert (result.code, sorted(supplied(root))) == (0, ["a/a", "data/a"])
