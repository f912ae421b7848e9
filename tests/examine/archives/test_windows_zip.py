"""ZIP files as Windows writes them, and packages that are ZIP files under another PUID."""

import gzip
import hashlib
import io
import re
import zipfile

import pytest
from rdflib import RDF

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.formats.zip_file import content
from premisagent.examine.formats.zip_names import named_files
from tests.support import samples
from tests.support.files import put
from tests.support.format_samples import NOISE, unicode_path, windows_zip
from tests.support.graphs import PREMIS, Described


def names(*entries):
    files, guess = named_files(zipfile.ZipFile(io.BytesIO(windows_zip(*entries))).infolist())
    return [name for name, _ in files], guess


def members(file):
    found = set(map(str, Described(file).graph.objects(None, PREMIS.originalName)))
    return found - {file.name}


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        ("Müller/Größe à été.txt", 437),
        ("会議録/ソフト表.txt", 932),  # the second byte of ソ and of 表 is that of a backslash
        ("Письма/Отчёт 1998.doc", 866),
        ("회의록.txt", 949),
        ("会议记录总结.txt", 936),
    ],
)
def test_code_page_is_guessed_and_marked_as_a_guess(name, code_page):
    found, guess = names((name.replace("/", "\\").encode(f"cp{code_page}"), b"x"), (b"plain", b"x"))
    assert found == [name, "plain"]
    assert guess.endswith(f"1 of its names are encoded; code page {code_page} is a guess")


def test_unicode_path_is_no_guess_unless_the_entry_was_renamed():
    written = "Příloha\\č.txt".encode("cp852")
    field = b"UT\1\0\0" + unicode_path(written, "Příloha\\č.txt")
    assert names((written, b"x", field)) == (["Příloha/č.txt"], "")
    assert names((b"renamed.txt", b"x", field)) == (["renamed.txt"], "")


def test_backslash_is_a_folder_only_from_windows():
    assert names((b"box\\", b""), (b"box\\a.txt", b"x")) == (["box/a.txt"], "")
    from_unix = zipfile.ZipFile(io.BytesIO(samples.zipped({"a\\b": "x"})))
    assert [name for name, _ in named_files(from_unix.infolist())[0]] == ["a\\b"]


def test_members_in_deflate64_or_under_two_spellings_get_their_digests(root, scan):
    data = NOISE + bytes(40_000) + NOISE * 40
    wide = put(root / "a.zip", windows_zip((b"a", data), (b"empty", b""), deflate64=True))
    twice = put(root / "b.zip", windows_zip((b"box/caf\x82", data, b"", b"box\\caf\xe9")))
    scan("--archives", "--no-properties")
    assert (members(wide), members(twice)) == ({"a", "empty"}, {"box/café"})
    assert (Described(wide).outcomes("mee"), Described(twice).outcomes("mee")) == (["suc"], ["war"])
    for file in (wide, twice):
        digests = map(str, Described(file).graph.objects(None, RDF.value))
        assert hashlib.sha256(data).hexdigest() in digests


@pytest.mark.parametrize("place", [31, 500, 3000])
def test_damaged_deflate64_is_refused(place):
    data = bytearray(windows_zip((b"a", NOISE), deflate64=True))
    data[place] ^= 6
    archive = zipfile.ZipFile(io.BytesIO(data))
    with pytest.raises(InvalidError, match=r"checksum is wrong|cannot be decompressed"):
        list(content(archive, archive.getinfo("a")))


@pytest.mark.parametrize(("place", "value"), [(7, 8), (-4, 0x7F)], ids=["name", "offset"])
def test_damaged_header_costs_its_member_with_a_plain_cause(place, value):
    data = bytearray(windows_zip((b"caf\x82", b"x")))
    data[place] = value
    archive = zipfile.ZipFile(io.BytesIO(data))
    with pytest.raises(InvalidError, match="its header"):
        list(content(archive, archive.infolist()[0]))


def test_packages_are_unpacked_and_documents_are_not(root, scan):
    wacz = {
        "archive/data.warc.gz": gzip.compress(b"WARC/1.0\r\n"),
        "datapackage.json": '{"wacz_version"',
    }
    site, jar, report = (
        put(root / "site.wacz", samples.zipped(wacz)),
        put(root / "a.jar", samples.zipped({"META-INF/MANIFEST.MF": "Manifest-Version: 1.0\n"})),
        put(root / "report.docx", samples.docx()),
    )
    scan("--archives", "--no-properties")
    assert (Described(site).puids(), Described(jar).puids()) == (["fmt/1840"], ["x-fmt/412"])
    assert (members(site), members(jar)) == ({*wacz, "data.warc"}, {"META-INF/MANIFEST.MF"})
    assert Described(report).events("mee") == []


def test_only_the_files_own_end_makes_it_cut_short(root, scan):
    packed = gzip.compress(NOISE)
    holder = put(root / "a.zip", samples.zipped({"it is cut short: a.gz": packed[:-99]}))
    cut = put(root / "b.gz", packed[:-99])
    around = put(root / "c.zip", windows_zip((b"z", samples.zipped({"inner": "x"})))[:-70])
    scan("--archives", "--no-properties")
    assert Described(holder).notes("mee") == (
        "the archive it is cut short: a.gz: it ends early: it has no end marker"
    )
    assert Described(cut).notes("mee") == "it is cut short: it has no end marker"
    assert (members(around), "cut short" in Described(around).notes("mee")) == (set(), True)


def test_no_note_starts_with_a_name(root, scan):
    name = "it is cut short: no"
    spoiled = samples.zipped({name: "x" * 99}).replace(b"o\xab", b"o\xff", 1)
    files = [
        put(root / name, gzip.compress(NOISE)[:-4] + bytes(4)),
        put(root / "member.zip", spoiled),
        put(root / f"{name}.zip", windows_zip((b"caf\x82", b"x"))),
    ]
    scan("--archives", "--no-properties")
    for file in files:
        assert re.match(f"the (archive|member) {name}", Described(file).notes("mee"))
