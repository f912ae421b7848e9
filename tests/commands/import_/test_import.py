"""Checksums that come with a delivery."""

import hashlib
import shutil
import subprocess
import unicodedata

import bagit
import pytest
from rdflib import DCTERMS, Literal

from tests.support.files import CHECKOUT, flip, put, shared, sidecar
from tests.support.graphs import Described

A, B = b"first\n", b"second\n"
MA, MB = (hashlib.md5(data).hexdigest() for data in (A, B))
SA, SB = (hashlib.sha256(data).hexdigest() for data in (A, B))
DROID = '"ID","PARENT_ID","URI","FILE_PATH","NAME","SIZE","TYPE","EXT","MD5_HASH","PUID"\n'
LAYOUTS = {
    "md5sum": f"{MA}  a.txt\n{MB}  sub/é, b.txt\n",
    "binary, dotted, upper case": f"{MA.upper()} *./a.txt\n{MB.upper()} *./sub/é, b.txt\n",
    "windows": f"; made by a tool\n{SA} *a.txt\n\n{SB} *sub\\é, b.txt",
    "tabs": f"{MA}\ta.txt\n{MB}\tsub/é, b.txt\n",
    "bsd": f"MD5 (a.txt) = {MA}\nSHA2-256(sub/é, b.txt)= {SB}\n",
    "name first": f"a.txt {MA}\nsub/é, b.txt: {MB}\n",
    "unnamed algorithm": "".join(
        f"{hashlib.blake2b(data).hexdigest()}  {name}\n"
        for data, name in ((A, "a.txt"), (B, "sub/é, b.txt"))
    ),
    "hashdeep": "%%%% HASHDEEP-1.0\n%%%% size,md5,sha256,filename\n## Invoked from: /out\n##\n"
    f"6,{MA},{SA},/out/x/a.txt\n7,{MB},{SB},/out/x/sub/é, b.txt\n",
    "csv": f'File name,Checksum date,MD5\na.txt,20200101,{MA}\n"sub/é, b.txt",20200101,{MB}\n',
    "semicolons": f"sep=;\nLieferung 7;\n;\nDatei;Prüfsumme\na.txt;{SA}\nsub/é, b.txt;{SB}\n",
    "folder and name": f"Folder\tName\tAlgorithm\tHash\n\ta.txt\tMD5\t{MA}\n"
    f"sub\té, b.txt\tSHA-256\t{SB}\n",
    "droid": DROID + '"1","","file:/C:/in/","C:\\in","in","","Folder","","",""\n'
    f'"2","1","file:/C:/in/a.txt","C:\\in\\a.txt","a.txt","6","File","txt","{MA}","x-fmt/111"\n'
    f'"3","1","file:/C:/in/sub/x","C:\\in\\sub\\é, b.txt","é, b.txt","7","File","txt","{MB}",""\n'
    f'"4","3","zip:file:/C:/in/z.zip!/m","","m","1","File","","{MA}",""\n',
    "avp fixity": "D:\\in;\n\n99 00:00:00 99 99\n2020-01-02 03:04:05\n||-||0\nsha256\n"
    f"{SA}\tD:\\in\\a.txt\t1125899\n{SB}\tD:\\in\\sub\\é, b.txt\t1125900\n",
}
BAGS = sorted((CHECKOUT.parent / "shared/bags").glob("*/*/*/"))


@pytest.fixture
def deliver(root, cli, tmp_path):
    put(root / "a.txt", A), put(root / "sub/é, b.txt", B)

    def run(text, encoding="utf-8", *flags):
        manifest = put(tmp_path / "list.txt", text.encode(encoding))
        return cli("import", manifest, "--root", root, "--json", *flags)

    return run


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")],
)
def test_layouts_as_people_save_them(root, deliver, layout, encoding, line_end):
    flip(root / "a.txt")
    result = deliver(LAYOUTS[layout].replace("\n", line_end), encoding)
    assert (result.counts, result.states) == ({"new": 1, "corrupt": 1}, {"a.txt": "corrupt"})
    assert (result.json["listed"], result.json["unlisted"]) == (2, [])


def test_supplied_digest_is_recorded_with_its_source_and_checked_from_then_on(
    root, deliver, verify
):
    assert deliver(LAYOUTS["md5sum"]).code == deliver(LAYOUTS["md5sum"]).code == 0
    record = Described(root / "a.txt")
    assert (record.digests, record.puids()) == ({"md5": MA, "sha256": SA}, ["x-fmt/111"])
    assert len(list(record.graph.subjects(DCTERMS.source, Literal("list.txt")))) == 1
    flip(root / "a.txt")
    assert MA in verify().detail("a.txt")


@pytest.mark.parametrize("scanned_before", [False, True])
def test_mismatch_and_absence_stay_reported(root, cli, deliver, scan, verify, scanned_before):
    flip(root / "a.txt")
    if scanned_before:
        scan()
    expected = {"a.txt": "corrupt", "absent.txt": "missing"}
    result = deliver(
        f"{MA}  a.txt\n{hashlib.md5(b'third').hexdigest()}  absent.txt\n", "utf-8", "--digests=md5"
    )
    assert (result.states, result.json["unlisted"]) == (expected, ["sub/é, b.txt"])
    shutil.rmtree(root / ".premisagent")
    assert scan("--on-change", "accept").states == verify().states == expected
    if not scanned_before:
        flip(root / "a.txt"), put(root / "absent.txt", b"third")
        assert scan().code == 0
        assert Described(root / "a.txt").digests == {"md5": MA, "sha256": SA}
        assert Described(root / "absent.txt").puids() == ["x-fmt/111"]


def test_coreutils_escapes_and_a_name_with_a_backslash(root, cli):
    names = ["a\\b", "a/b", "line\nbreak", "Icon\r", " spaces ", "*star"]
    for name in names:
        put(root / name, name.encode())
    put(root / "sums", subprocess.check_output(["md5sum", *names], cwd=root))
    put(root / "unescaped", hashlib.md5(b"a\\b").hexdigest().encode() + b"  a\\b\n")
    result = cli("import", root / "sums", root / "unescaped", "--json")
    assert (result.code, result.json["listed"], result.json["unlisted"]) == (0, 6, [])


def test_other_normalization_matches_with_a_note(deliver):
    result = deliver(unicodedata.normalize("NFD", LAYOUTS["md5sum"]))
    assert (result.code, result.counts, "normalization" in result.err) == (0, {"new": 2}, True)


@pytest.mark.parametrize("text", [MA, f"{MA.upper()}  -\r\n", f"{MA} *a.txt\n"])
def test_one_digest_file_is_about_its_namesake_alone(root, cli, deliver, text):
    result = cli("import", put(root / "a.txt.md5", text.encode()), "--json")
    assert (result.counts, result.json["unlisted"]) == ({"new": 1}, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{MA}  a.txt\n{MB[:-1]}g  b.txt\n", "line 2"),
        (f"{MA[:-1]}  a.txt\n{MB}  b.txt\n", "line 1"),
        (f"a.txt,{MA[:-1]}x\nb.txt,{MB}\n", "line 1"),
        (f"file,md5\na.txt,{MA}\nb.txt,1.23E+31\n", "line 3"),
        (f"{MA}  a.txt\n{MB}  a.txt\n", "another digest"),
        (f"File,Sent MD5,Received MD5\na.txt,{'1' * 32},{MA}\n", "another digest"),
        ("", "no digest"),
        ("# only a comment\n", "no digest"),
        ("file,md5\n", "no digest"),
        (f"{MA}  a.txt\n{MB}  ../outside\n", "line 2: ../outside is outside"),
        (f"{MA}  a.txt\n{MB}  ..\\outside\n", "outside"),
        (f"{MA}  a.txt\n{MB}  /etc/hostname\n", "outside"),
        (f"{MB}  link/outside\n", "symbolic link"),
    ],
)
def test_doubtful_manifest_is_refused_before_anything_is_written(
    root, deliver, tmp_path, text, words
):
    put(tmp_path / "outside", B), (root / "link").symlink_to(tmp_path)
    result = deliver(text)
    assert (result.code, words in result.err) == (2, True), result.err
    assert not (root / ".premisagent").exists()


def test_manifest_in_the_wrong_folder_writes_nothing_there(cli, tmp_path):
    manifest = put(tmp_path / "downloads/sums.md5", LAYOUTS["md5sum"].encode())
    result = cli("import", manifest, "--json")
    assert (result.code, result.counts, "--root" in result.err) == (1, {"missing": 2}, True)
    assert list(manifest.parent.iterdir()) == [manifest]


def test_bags_manifest_keeps_damage_from_looking_new(root, scan):
    put(root / "bag/a.txt")
    bagit.make_bag(str(root / "bag"))
    scan(), flip(root / "bag/data/a.txt"), shutil.rmtree(root / ".premisagent")
    assert scan().states == {"bag/data/a.txt": "corrupt"}


def test_excluded_file_that_is_listed_is_still_checked(root, deliver):
    put(root / ".premisignore", b"a.txt"), flip(root / "a.txt")
    assert deliver(LAYOUTS["md5sum"]).states == {"a.txt": "corrupt"}
    assert not sidecar(root / "a.txt").exists()


@pytest.mark.parametrize(
    "name", [str(bag.relative_to(bag.parents[2])) for bag in BAGS] or ["absent"]
)
def test_conformance_bags_get_their_verdict(cli, tmp_path, name):
    bag = shutil.copytree(shared(f"bags/{name}"), tmp_path / name, copy_function=shutil.copyfile)
    subprocess.run(["chmod", "-R", "u+w", bag], check=True)
    for _ in range(2):
        result = cli("import", bag)
        if "/valid/" in name:
            assert (result.code, "The bag is valid." in result.out) == (0, True), result
        elif "/invalid/" in name:
            assert result.code == 1
            assert any(
                word in result.out + result.err for word in ("invalid bag:", "corrupt", "missing")
            )
        else:
            assert "warning:" in result.err


def test_valid_bag_stays_valid(root, cli, scan, verify):
    for name in ("a.txt", "100%25.txt", "line\nbreak", "x.premis.ttl", ".premisignore"):
        put(root / name)
    bagit.make_bag(str(root))
    assert cli("import", root).code == scan().code == verify().code == 0
    bagit.Bag(str(root)).validate()
    flip(root / "data/.premisignore")
    assert cli("import", root, "--json").states == {"data/.premisignore": "corrupt"}
