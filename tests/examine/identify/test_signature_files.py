"""A collection's own signature file: checked, remembered, and the same for files of any size."""

import re
import signal
import xml.etree.ElementTree as ET
import zlib
from itertools import islice

import pytest
from rdflib import DCTERMS

from premisagent.examine.identify import signature_files
from tests.support import samples
from tests.support.files import put, shared, sidecar, until
from tests.support.graphs import Described
from tests.support.signature_files import DISK_IMAGE, LOCAL_ID, packed, with_local_formats


@pytest.fixture
def local(tmp_path):
    return put(tmp_path / "local.sig", packed(with_local_formats()))


def test_file_is_remembered_and_local_formats_have_no_link_to_pronom(root, cli, scan, local):
    first = put(root / "a.ad1", DISK_IMAGE)
    scan()
    assert Described(first).puids() == ["fmt/842"]
    scan("--signature-file", local, "--reidentify")
    local.unlink()
    second = put(root / "b.ad1", DISK_IMAGE + b"more")
    archive = put(root / "c.zip", samples.zipped({"c.ad1": DISK_IMAGE}))
    assert scan("--archives").code == 0
    for file in (first, second):
        record = Described(file)
        node = record.graph.value(record.iri, DCTERMS.format, any=False)
        assert record.value(DCTERMS.identifier, node) == LOCAL_ID
        assert "/pronom/" not in sidecar(file).read_text()
    assert f"({LOCAL_ID}, not in PRONOM)" in cli("show", archive).out
    assert cli("validate", root).code == 0
    assert cli("identify", archive, "--puid", LOCAL_ID, "--reason", "so").code == 0
    scan("--signature-file", "", "--reidentify")
    assert Described(first).puids() == ["fmt/842"]
    assert cli("show", archive, "--json").json["formats"][0]["local_id"] == LOCAL_ID


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda data: b'<?xml version="1.0"?>\n<FFSignatureFile>', "DROID's XML"),
        (lambda data: b"", "not one of siegfried's"),
        (lambda data: data[:5] + b"\x09" + data[6:], "for siegfried 1.9"),
        (lambda data: data[:-999], "its end is missing"),
        (lambda data: packed(with_local_formats()[:500_000]), "cannot be used"),
    ],
)
def test_unusable_file_is_refused_and_nothing_is_written(root, scan, local, make, words):
    file = put(root / "a.txt")
    result = scan("--signature-file", put(local, make(local.read_bytes())))
    assert (result.code, words in result.err, list(root.iterdir())) == (2, True, [file])


def test_damaged_copy_stops_the_scan_until_it_is_given_again(root, scan, local):
    put(root / "a.txt"), scan("--signature-file", local)
    (kept,) = (root / ".premisagent").glob("*.sig")
    kept.write_bytes(packed(with_local_formats().replace(b"AccessData", b"AccessDat_")))
    file = put(root / "b.ad1", DISK_IMAGE)
    result = scan("--jobs", 1)
    assert ("give --signature-file again" in result.err, sidecar(file).exists()) == (True, False)
    assert scan("--signature-file", local).counts == {"new": 1, "ok": 1}


def test_watcher_takes_it_from_the_configuration_and_again_on_sighup(root, watch, local):
    text = f'settle = 0.1\nsignature-file = "local.sig"\n[[collection]]\npath = "{root}"\n'
    put(root / "old.txt")
    watcher = watch("--config", put(local.with_name("config.toml"), text.encode())).says("scanned")
    first = sidecar(put(root / "a.ad1", DISK_IMAGE))
    assert LOCAL_ID in until(lambda: first.exists() and first.read_text())
    local.write_bytes(packed(with_local_formats().replace(b"AccessData", b"AccessDat_")))
    watcher.process.send_signal(signal.SIGHUP)
    watcher.says("was reloaded")
    second = sidecar(put(root / "b.ad1", DISK_IMAGE + b"more"))
    assert "AccessDat_" in until(lambda: second.exists() and second.read_text())


def test_large_file_is_searched_for_the_literals_of_that_very_file(tmp_path):
    pytest.importorskip("ahocorasick_rs")
    from tests.support.planting import Comparer

    changed = packed(with_local_formats().replace(b"pdfaid", b"localx"))
    comparer, noise = Comparer(tmp_path, put(tmp_path / "a.sig", changed)), b"\x84" * 300_000
    for xmp, puid in (
        (samples.PDFA_XMP, "fmt/18"),
        (samples.PDFA_XMP.replace(b"pdfaid", b"localx"), "fmt/354"),
    ):
        readings = comparer.read("book.pdf", samples.pdf(streams=[noise, xmp, noise]))
        assert (readings.puids, readings.abridged) == ([puid], readings.full)


@pytest.mark.parametrize("name", ["default.sig", "archivematica.sig"])
def test_large_files_get_the_answer_of_a_full_read_with_files_of_2024(tmp_path, name):
    pytest.importorskip("ahocorasick_rs")
    from tests.support.planting import Comparer, trials

    comparer = Comparer(tmp_path, shared("formats") / name)
    every = list(islice(trials(comparer, sorted(shared("skeletons").iterdir())[::4], seed=2), 40))
    assert all(readings.abridged in (readings.full, None) for readings in every)
    assert sum(bool(readings.abridged) for readings in every) > 20


def test_formats_are_looked_up_under_pronoms_own_names():
    data = zlib.decompress(shared("formats/default.sig").read_bytes()[6:], -zlib.MAX_WBITS)
    registry = ET.parse(shared("formats/DROID_SignatureFile_V122.xml"))
    wanted = re.compile(r"(x-)?fmt/(\d?\d?0|1)")
    entries = [e for e in registry.findall(".//{*}FileFormat") if wanted.fullmatch(e.get("PUID"))]
    found = [signature_files.look_up_format(data, each.get("PUID"))[0].label for each in entries]
    renamed = sum(
        label != each.get("Name").strip() for label, each in zip(found, entries, strict=True)
    )
    assert (len(entries) > 100, renamed < 5) == (True, True)  # the releases are two years apart
