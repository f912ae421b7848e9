"""OCFL inventories, and the manifests of bags that other tools would write differently."""

import json

import pytest

from tests.support import verdicts
from tests.support.files import flip, put, snapshot
from tests.support.layouts import hashed, md5

CONTENT = {"v1/content/a.txt": b"one\n", "v2/content/sub/é.txt": b"two\n"}


def make_object(folder, **changes):
    manifest = {hashed("sha512", data).upper(): [name] for name, data in CONTENT.items()}
    state = {digest: [names[0].rpartition("/")[2]] for digest, names in manifest.items()}
    inventory = {
        "digestAlgorithm": "sha512",
        "head": "v2",
        "manifest": manifest,
        "fixity": {"md5": {md5(b"one\n"): ["v1/content/a.txt"]}, "blake2b-160": {}},
        "versions": {"v1": {"state": {}}, "v2": {"state": state}},
    }
    text = json.dumps(inventory | changes).encode()
    for place in (folder, folder / "v2"):
        put(place / "inventory.json", text)
        put(place / "inventory.json.sha512", f"{hashed('sha512', text)} inventory.json\n".encode())
    for name, data in CONTENT.items():
        put(folder / name, data)
    put(folder / "0=ocfl_object_1.1", b"ocfl_object_1.1\n")
    return folder


@pytest.fixture
def store(root, scan):
    put(root / "store/0=ocfl_1.1", b"ocfl_1.1\n"), put(root / "store/extensions/x/config.json")
    make_object(root / "store/aa/one"), make_object(root / "store/bb/two")
    (
        put(root / "letter.txt"),
        scan("--exclude", "store"),
        scan("--exclude", "", at=root / "letter.txt"),
    )
    return root / "store"


@pytest.mark.parametrize("command", ["scan", "import"])
@pytest.mark.parametrize("at", ["", "bb/two"])
def test_damaged_file_is_not_taken_for_sound(cli, store, verify, command, at):
    flip(store / "bb/two/v1/content/a.txt")
    before, expected = snapshot(store), {"store/bb/two/v1/content/a.txt": "corrupt"}
    assert cli(command, store / at, "--json").states == verify().states == expected
    assert snapshot(store) == before


def test_sound_object_by_its_inventory(cli, tmp_path):
    inventory = make_object(tmp_path / "object") / "inventory.json"
    result = cli("import", inventory, "--sidecar-dir", tmp_path / "records")
    assert (result.code, "is as the OCFL inventory says" in result.out) == (0, True)
    assert "blake2b-160 is passed over" in result.err


def test_scan_does_not_believe_a_damaged_inventory(cli, store):
    inventory = store / "aa/one/inventory.json"
    inventory.write_text(inventory.read_text().replace(md5(b"one\n"), "0" * 32))
    flip(store / "aa/one/v2/content/sub/é.txt")
    damaged = ["store/aa/one/inventory.json", "store/aa/one/v2/content/sub/é.txt"]
    assert cli("scan", store, "--json").states == dict.fromkeys(damaged, "corrupt")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda o: put(o / "v1/content/extra"), "v1/content/extra is not listed"),
        (lambda o: put(o / "v3/inventory.json"), "v3 is not in inventory.json"),
        (lambda o: flip(o / "inventory.json"), "does not have the digest"),
        (lambda o: (o / "inventory.json").unlink(), "is missing"),
        (lambda o: (o / "inventory.json.sha512").unlink(), "no file with its digest"),
        (lambda o: (o / "0=ocfl_object_1.1").unlink(), "no declaration"),
        (lambda o: make_object(o, manifest={"1" * 128: ["../x"]}), "not a path inside"),
        (lambda o: make_object(o, manifest=[]), "not a JSON object"),
        (lambda o: put(o.parent / "stray"), "aa/stray is in no object"),
    ],
)
def test_invalid_object_stays_open_and_the_others_are_checked(cli, store, spoil, words):
    spoil(store / "aa/one")
    result = cli("import", store, "--json")
    assert (result.code, words in "".join(result.json["faults"])) == (1, True), result.err
    assert cli("show", store / "bb/two/v1/content/a.txt").code == 0
    assert cli("status", store).code == 1


def test_mended_object_is_no_longer_a_problem(cli, store):
    extra = put(store / "aa/one/v1/content/extra")
    assert cli("import", store).code == 1
    extra.unlink(), cli("forget", extra, "--reason", "stray")
    assert cli("import", store / "aa/one").code == cli("status", store).code == 0


def make_bag(root, files, manifests):
    put(root / "bagit.txt", b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    for name, data in files.items():
        put(root / "data" / name, data)
    for algorithm, listed in manifests.items():
        lines = "".join(f"{md5(data)}  data/{name}\n" for name, data in listed.items())
        put(root / f"manifest-{algorithm}.txt", lines.encode())


def test_manifest_in_an_unknown_algorithm_is_passed_over(cli, root):
    files = {"a": b"a"}
    make_bag(root, files, {"md4": files})
    assert "cannot be checked" in cli("import", root).err
    make_bag(root, files, {"md5": files})
    result = cli("import", root)
    assert (result.code, "warning: manifest-md4.txt is passed over" in result.err) == (0, True)
    flip(root / "data/a")
    assert cli("import", root).code == 1


@pytest.mark.parametrize("command", ["scan", "import"])
@pytest.mark.parametrize("percent", ["%", "%25"])
@pytest.mark.parametrize("names", [("a%b", "a%25b"), ("a%25b", "a%2525b")])
def test_percent_signs_escaped_or_not(cli, root, command, percent, names):
    files = {name: name.encode() for name in names}
    make_bag(root, files, {"md5": {n.replace("%", percent): d for n, d in files.items()}})
    flip(root / "data" / names[1])
    assert cli(command, root, "--json").states == {f"data/{names[1]}": "corrupt"}


def test_bag_is_valid_once_a_stray_file_is_removed(root, cli):
    stray = put(verdicts.make_bag(root / "bag", "a.txt") / "data/stray.txt")
    assert "The bag is not valid." in cli("import", root / "bag").out
    stray.unlink()
    again = cli("import", root / "bag")
    assert (again.code, "The bag is valid." in again.out) == (1, True)
    assert cli("import", root / "bag", "--json").json["unlisted_missing"] == ["data/stray.txt"]
    (root / "bag/data/a.txt").unlink()
    assert "The bag is not valid." in cli("import", root / "bag").out
