"""Every layout is read rightly, or refused with nothing written."""

import os
import shutil
import subprocess

import pytest

from tests.support.files import flip, put, snapshot
from tests.support.layouts import LAYOUTS, METS, hashed, md5, premis_object, supplied

FILES = {"a.txt": b"first file\n", "sub/é, b.txt": b"second file\n", "sub/c 1.txt": b"third file\n"}


def deliver(cli, root, text, name="list", *flags):
    data = text if isinstance(text, bytes) else os.fsencode(text)
    return cli("import", put(root.parent / name, data), "--root", root, "--json", *flags)


def assert_true_digests(root, files):
    found = supplied(root)
    assert found.keys() == files.keys()
    for name, digests in found.items():
        assert digests == {(kind, hashed(kind, files[name])) for kind, _ in digests}


@pytest.fixture
def files(root):
    for name, data in FILES.items():
        put(root / name, data)
    return root


@pytest.mark.parametrize("layout", LAYOUTS)
def test_sound_damaged_and_absent_files_are_told_apart(cli, files, layout):
    flip(files / "a.txt"), (files / "sub/c 1.txt").unlink()
    result = deliver(cli, files, LAYOUTS[layout](FILES))
    assert result.states == {"a.txt": "corrupt", "sub/c 1.txt": "missing"}
    assert (result.json["listed"], result.json["unlisted"]) == (3, [])
    unrecorded = {"sub/c 1.txt"} if layout == "shasum -U" else set()
    assert_true_digests(files, {n: d for n, d in FILES.items() if n not in unrecorded})


@pytest.mark.parametrize(
    "command",
    [
        *(f"md5deep -l {flags}" for flags in ("-zt", "-kz", "-c", "-cz", "-ct", "-Z", "-0", "-d")),
        *(f"rhash {flags}" for flags in ("--sfv -MH", "--simple", "-a", "-a --bsd", "-H --base64")),
        *("hashdeep -d", "shasum -U", "shasum -a 512256", "b2sum -l 256", "b3sum"),
        *("xxhsum -H0", "xxhsum -H3", "xxhsum --little-endian", "xxhsum --tag --little-endian"),
    ],
)
def test_what_the_tools_themselves_write(cli, files, command):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command.split()[0]} is not installed")
    text = subprocess.run([*command.split(), *FILES], cwd=files, capture_output=True).stdout
    flip(files / "a.txt")
    assert deliver(cli, files, text).states == {"a.txt": "corrupt"}
    assert_true_digests(files, FILES)


def test_shasum_u_checks_converted_text_and_records_no_digest_of_it(cli, files, verify):
    put(files / "dos.txt", b"one\r\ntwo\r"), put(files / "binary", b"\0\r\n")
    text = LAYOUTS["shasum -U"]({"dos.txt": b"one\ntwo\n", "binary": b"\0\r\n"})
    result = deliver(cli, files, text)
    assert (result.code, result.json["listed"], "not recorded" in result.err) == (0, 2, True)
    assert (list(supplied(files)), verify().code) == (["binary"], 0)
    put(files / "dos.txt", b"one\r\ntoo\r")
    assert "dos.txt does not match" in deliver(cli, files, text).err


def test_name_that_starts_with_u_is_not_taken_for_shasums_mark(cli, root):
    put(root / "Ulm.txt", b"x")
    assert deliver(cli, root, f"{hashed('sha1', b'x')} Ulm.txt\n").code == 0
    assert list(supplied(root)) == ["Ulm.txt"]


def test_file_without_a_digest_is_named(cli, files):
    result = deliver(cli, files, LAYOUTS["rclone"](FILES))
    assert (result.code, "line 1 (multipart.mov), line 5 (#other.mov)" in result.err) == (0, True)


@pytest.mark.parametrize("layout", ["siegfried csv", "siegfried yaml", "siegfried json"])
def test_members_are_passed_over_and_files_with_a_hash_sign_are_not(cli, root, layout):
    there = {"p.zip": b"1", "p.zip#real": b"2", "take": b"3"}
    members = {"p.zip#a.txt": b"4", "p.zip#in.tar#../../b": b"5"}
    for name, data in there.items():
        put(root / name, data)
    result = deliver(cli, root, LAYOUTS[layout](there | members | {"take#2": b"6"}))
    assert (result.states, result.json["listed"]) == ({"take#2": "missing"}, 4)


def test_asc_mhl_history_follows_renames_and_passes_over_failed_digests(cli, files):
    first = LAYOUTS["mhl 2"]({"old.txt": FILES["a.txt"], "sub/c 1.txt": b"as it once was"})
    second = (
        LAYOUTS["mhl 2"](FILES)
        .replace("a.txt</path>", "a.txt</path><previousPath>old.txt</previousPath>")
        .replace('1.txt</path><xxh128 action="original"', '1.txt</path><xxh128 action="failed"')
    )
    put(files / "ascmhl/0001_a.mhl", first.encode())
    alone = cli("import", put(files / "ascmhl/0002_a.mhl", second.encode()))
    assert (alone.code, "already failed" in alone.err) == (2, True)
    assert cli("import", files, "--json").states == {"sub/c 1.txt": "corrupt"}


def test_e_ark_package_is_followed_into_its_representations(cli, root):
    inner = put(root / "representations/r/METS.xml", LAYOUTS["e-ark"]({"data/a": b"a"}).encode())
    pointer = '<structMap><div><mptr xlink:href="representations/r/METS.xml"/></div></structMap>'
    outer = LAYOUTS["e-ark"]({"representations/r/METS.xml": inner.read_bytes()})
    put(root / "METS.xml", outer.replace("</mets>", pointer + "</mets>").encode())
    put(root / "representations/r/data/a", b"b")
    result = cli("import", root / "METS.xml", "--json")
    assert result.states == {"representations/r/data/a": "corrupt"}
    assert cli("import", "--withdraw", root / "METS.xml", "--reason", "wrong").code == 0
    assert supplied(root) == {}


def test_e_ark_premis_starts_from_the_package(cli, files):
    premis = put(files / "metadata/preservation/premis.xml", LAYOUTS["premis"](FILES).encode())
    assert cli("import", premis).code == 0
    assert_true_digests(files, FILES)


def test_superseded_object_of_a_reingested_package_is_passed_over(cli, files):
    old = f'<techMD ID="o" STATUS="superseded">{premis_object(b"old", "")}</techMD>'
    text = LAYOUTS["archivematica"](FILES).replace('<techMD ID="t0">', old + '<techMD ID="t0">')
    assert deliver(cli, files, text).code == 0
    assert_true_digests(files, FILES)


def test_xml_in_a_declared_code_page(cli, files):
    text = LAYOUTS["mhl 1"](FILES).replace("UTF-8", "mac-cyrillic").replace("é", "ж")
    (files / "sub/é, b.txt").rename(files / "sub/ж, b.txt")
    assert deliver(cli, files, text.encode("mac-cyrillic")).code == 0


ONE = f"<hashlist><hash><file>&e;</file><md5>{md5(FILES['a.txt'])}</md5></hash></hashlist>"
REFUSED = {
    "internal entity": (f'<!DOCTYPE hashlist [<!ENTITY e "a.txt">]>{ONE}', "never resolved"),
    "external entity": (f'<!DOCTYPE hashlist [<!ENTITY e SYSTEM "a.txt">]>{ONE}', "never resolved"),
    "external dtd": (f'<!DOCTYPE hashlist SYSTEM "a.txt">{ONE}', "never resolved"),
    "deep xml": (METS + "<a>" * 300, "deeper than the limit"),
    "deep json": ('{"files":' + "[" * 100_000, "nested too deeply"),
    "deep yaml": ("siegfried: 1\n---\nfilename: " + "[" * 300, "nested deeper"),
    "yaml alias": ("siegfried: &a 1\n---\nfilename: *a\n", "alias"),
    "cut xml": (LAYOUTS["dfxml"](FILES)[:-20], "not valid XML"),
    "cut json": (LAYOUTS["siegfried json"](FILES)[:-5], "not valid JSON"),
    "other xml": ("<?xml version='1.0'?><ead/>", "<ead> is not"),
    "other json": ('{"a": 1}', "not siegfried's"),
    "unknown tag": (f"{'1' * 64} ?BLAKE2sp*a.txt\n", "BLAKE2sp is not supported"),
    "bits": (f"{'1' * 40} ^a.txt\n", "shasum -0"),
    "pieces": (f"{'1' * 32}  a.txt offset 0-3\n", "pieces"),
    "outside": (LAYOUTS["e-ark"]({"../list": b""} | FILES).replace("../list", "../x"), "outside"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_trusted_is_refused(cli, files, case):
    text, words = REFUSED[case]
    before = snapshot(files, state=True)
    result = deliver(cli, files, text)
    assert (result.code, words in result.err) == (2, True), result.err
    assert snapshot(files, state=True) == before
