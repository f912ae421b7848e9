"""Technical properties, creating applications and inhibitors."""

import io
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import zlib

import pikepdf
import py7zr
import pytest
from msoffcrypto.format.ooxml import OOXMLFile
from PIL import Image, ImageCms, PngImagePlugin
from rdflib import DCTERMS, PROV, RDF, RDFS, URIRef

from premisagent.model.traits import stated_time
from tests.support import samples
from tests.support.commands import environment, spawn
from tests.support.files import CHECKOUT, put, shared, sidecar
from tests.support.graphs import EBUCORE, LOC, LOCAL, PREMIS, Described, last


@pytest.fixture
def described(root, scan, verify):
    def describe(name, data):
        file = put(root / name, data)
        assert scan().code == 0
        record = Described(file)
        verify()
        assert set(record.graph) < set(Described(file).graph)
        return record

    return describe


def saved(save, *arguments, **keywords):
    buffer = io.BytesIO()
    save(buffer, *arguments, **keywords)
    return buffer.getvalue()


def inhibitors(record):
    return sorted(
        (
            sorted(
                last(kind)
                for kind in record.values(RDF.type, each)
                if kind != str(PREMIS.Inhibitor)
            ),
            [last(action) for action in record.values(PREMIS.inhibits, each)],
        )
        for each in record.graph.objects(record.iri, PREMIS.inhibitedBy)
    )


@pytest.mark.parametrize("kind", ["TIFF", "JPEG", "PNG", "JPEG2000", "GIF", "WEBP", "BMP"])
def test_images_whatever_their_extension(described, kind):
    record = described("picture.txt", saved(Image.new("RGB", (31, 17), "red").save, kind))
    assert (record.value(EBUCORE.width), record.value(EBUCORE.height)) == ("31", "17")
    assert record.value(LOCAL.colourSpace) == ("palette" if kind == "GIF" else "RGB")
    assert record.value(EBUCORE.bitDepth) == "8" or kind == "GIF"
    assert (record.value(LOCAL.frameCount), record.outcomes("mee")) == ("1", ["suc"])
    assert record.value(RDFS.comment, LOCAL.compression)


@pytest.mark.parametrize("kind", ["TIFF", "JPEG"])
def test_resolution_profile_and_maker_but_no_author(root, described, kind):
    exif = Image.Exif()
    exif.update({305: "Scan Pro 4.2.1", 306: "2011:02:03 04:05:06", 315: "Secret Author"})
    exif.get_ifd(0x8769)[0x9003] = "2011:02:03 04:05:06"
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    image = Image.new("RGB", (8, 8))
    record = described("a", saved(image.save, kind, exif=exif, dpi=(300, 600), icc_profile=profile))
    assert (record.value(LOCAL.xResolution), record.value(LOCAL.yResolution)) == ("300", "600")
    assert "sRGB" in record.value(LOCAL.iccProfile)
    assert record.value(PREMIS.version, URIRef(record.value(DCTERMS.creator))) == "4.2.1"
    assert record.value(PROV.generatedAtTime) == "2011-02-03T04:05:06"
    assert "Secret" not in sidecar(root / "a").read_text()


def test_frames_and_sixteen_bits(described):
    pages = [Image.new("I;16", (4, 4), shade) for shade in range(3)]
    data = saved(
        pages[0].save, "TIFF", save_all=True, append_images=pages[1:], compression="tiff_lzw"
    )
    record = described("a.tif", data)
    found = [record.value(term) for term in (LOCAL.frameCount, EBUCORE.bitDepth, LOCAL.compression)]
    assert found == ["3", "16", "LZW"]


def test_gigapixel_image_is_not_decoded(described):
    data = bytearray(samples.png())
    data[16:24] = struct.pack(">II", 100_000, 100_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    record = described("a.png", data)
    assert (record.value(EBUCORE.width), record.outcomes("mee")) == ("100000", ["suc"])


def test_sound_has_a_track(described):
    record = described("a.wav", samples.wav(bytes(24_000)))
    (track,) = record.graph.subjects(RDF.type, PREMIS.Bitstream)
    assert record.value(EBUCORE.duration) == "PT1.5S"
    terms = (LOCAL.codec, EBUCORE.sampleRate, EBUCORE.bitDepth, EBUCORE.audioChannelNumber)
    assert [record.value(term, track) for term in terms] == ["PCM", "8000", "16", "1"]


def test_pdf_features(described):
    document = pikepdf.open(io.BytesIO(samples.pdf()))
    document.attachments["note.txt"] = b"attached"
    document.Root.OpenAction = pikepdf.Dictionary(S=pikepdf.Name.JavaScript, JS="1")
    document.Root.Metadata = document.make_stream(samples.PDFA_XMP)
    signature = pikepdf.Dictionary(ByteRange=[0, 1, 2, 3], Contents="00")
    document.Root.AcroForm = pikepdf.Dictionary(Fields=[pikepdf.Dictionary(V=signature)])
    document.docinfo["/CreationDate"] = "D:20200101003000+01'00'"
    record = described("a.pdf", saved(document.save, fix_metadata_version=False))
    names = (
        "pageCount pdfaClaim isTagged attachmentCount hasJavaScript fontNotEmbedded signatureCount"
    )
    found = [record.value(LOCAL[name]) for name in names.split()]
    assert found == ["1", "1b", "false", "1", "true", "Helvetica", "1"]
    assert record.value(PROV.generatedAtTime) == "2019-12-31T23:30:00+00:00"


def test_office_counts_and_macros(described):
    app = "<p><Application>Word</Application><AppVersion>16.0</AppVersion><Pages>7</Pages></p>"
    record = described(
        "a.docx", samples.docx(more={"docProps/app.xml": app, "word/vbaProject.bin": ""})
    )
    assert (record.value(LOCAL.pageCount), record.value(LOCAL.hasMacros)) == ("7", "true")


@pytest.mark.parametrize(
    ("data", "encoding", "ends"),
    [
        (b"one\r\ntwo\r\n", "US-ASCII", ["CRLF"]),
        ("é\ntwo\r".encode(), "UTF-8", ["CR", "LF"]),
        ("é\r\n".encode("utf-16"), "UTF-16LE with BOM", ["CRLF"]),
        ("café au lait\n".encode("latin-1"), "unknown 8-bit", ["LF"]),
        pytest.param(b"x" * ((1 << 20) - 1) + b"\r\n", "US-ASCII", ["CRLF"], id="across buffers"),
    ],
)
def test_text(described, data, encoding, ends):
    record = described("a.txt", data)
    assert (record.value(LOCAL.textEncoding), record.values(LOCAL.lineEnding)) == (encoding, ends)


@pytest.mark.parametrize(
    "text",
    ["2020:02:30 00:00:00", "0000:00:00 00:00:00", "1904-01-01 00:00:00 UTC", "D:2999", "soon"],
)
def test_impossible_dates_are_left_out(text):
    assert stated_time(text, 2026) == ""


def test_exactly_the_protected_pdfs_of_the_corpus_have_inhibitors(corpus, scan):
    scan("--archives")
    locked = {file.name for file in corpus.rglob("*.pdf") if inhibitors(Described(file))}
    assert locked == {
        f.name for f in corpus.rglob("*.pdf") if re.search("pw|password|encryption", f.name)
    }
    assert subprocess.run([sys.executable, shared("check_sidecars.py"), corpus]).returncode == 0


@pytest.mark.parametrize("user", ["", "open sesame"])
def test_pdf_permissions(root, described, user):
    allow = pikepdf.Permissions(modify_assembly=True, print_lowres=False, print_highres=False)
    encryption = pikepdf.Encryption(user=user, owner="owner sesame", allow=allow)
    record = described(
        "a.pdf", saved(pikepdf.open(io.BytesIO(samples.pdf())).save, encryption=encryption)
    )
    expected = [["dsp", "ren"]] * bool(user) + [["prt"], ["prt"]]
    assert inhibitors(record) == [(["aes", "pas"], actions) for actions in expected]
    assert "sesame" not in sidecar(root / "a.pdf").read_text()


def locked_zip():
    data = bytearray(samples.zipped({"a": "secret"}))
    data[6] = data[data.index(b"PK\1\2") + 8] = 1
    return data


def locked_7z(**keywords):
    buffer = io.BytesIO()
    with py7zr.SevenZipFile(buffer, "w", password="p", **keywords) as archive:
        archive.writestr("secret", "a")
    return buffer.getvalue()


def locked_odt():
    manifest = (
        '<manifest><file-entry full-path="content.xml"><encryption-data>'
        '<algorithm algorithm-name="Blowfish CFB"/></encryption-data></file-entry></manifest>'
    )
    return samples.zipped(
        {"mimetype": "application/vnd.oasis.opendocument.text", "META-INF/manifest.xml": manifest}
    )


def locked_docx():
    padded = samples.docx(more={"padding": bytes(range(256)) * 9 + samples.png(bytes(9000))})
    buffer = io.BytesIO()
    OOXMLFile(io.BytesIO(padded)).encrypt("p", buffer)
    return buffer.getvalue()


def pgp(*flags):
    if not shutil.which("gpg"):
        pytest.skip("no gpg")
    with tempfile.TemporaryDirectory() as home:
        command = ["gpg", "--homedir", home, "--no-autostart", "--batch", "--passphrase", "p"]
        command += ["--s2k-count", "2048", "--no-symkey-cache", *flags]
        return subprocess.run(command, input=b"secret", capture_output=True).stdout


@pytest.mark.parametrize(
    ("make", "classes"),
    [
        (locked_zip, ["pas"]),
        (locked_7z, ["aes", "pas"]),
        (lambda: locked_7z(header_encryption=True), ["aes", "pas"]),
        (locked_odt, ["blo", "pas"]),
        (locked_docx, ["pas"]),
        (lambda: pgp("--symmetric"), ["pgp"]),
        (lambda: pgp("--symmetric", "--armor"), ["pgp"]),
        (lambda: pgp("--store", "--armor"), None),
    ],
)
def test_other_locks(described, make, classes):
    data = make()
    assert data
    assert [found for found, _ in inhibitors(described("a", data))] == [classes] * bool(classes)


@pytest.mark.parametrize(
    "make", [samples.tiff, samples.png, samples.pdf, samples.wav, samples.docx]
)
def test_truncated_file_keeps_its_digest_and_gives_the_cause(described, make):
    record = described("a", make()[: len(make()) * 3 // 4])
    assert record.digests
    assert record.outcomes("mee") in (["war"], ["fai"])
    assert record.notes("mee")


def test_external_entity_is_not_resolved(root, described, tmp_path):
    secret = put(tmp_path / "secret", b"classified")
    app = (
        f'<!DOCTYPE p [<!ENTITY e SYSTEM "file://{secret}">]><p><Application>&e;</Application></p>'
    )
    assert described("a.docx", samples.docx(more={"docProps/app.xml": app})).outcomes("mee") == [
        "war"
    ]
    assert "classified" not in sidecar(root / "a.docx").read_text()


def test_absurd_embedded_text_gives_a_sane_sidecar(root, described):
    text = PngImagePlugin.PngInfo()
    text.add_text("Software", '\x1b[2J"""\\\n' + "x" * 500_000)
    described("a.png", saved(Image.new("L", (1, 1)).save, "PNG", pnginfo=text))
    assert sidecar(root / "a.png").stat().st_size < 10_000


def test_extractor_that_aborts_costs_only_its_event(root, faults):
    file = put(root / "a.png", samples.png())
    env = faults.in_worker(
        "import os; from premisagent.examine.extract.images import png; "
        "png._describe = lambda *_: os.abort()"
    )
    assert spawn("scan", root, env=env).code == 0
    assert (Described(file).puids(), Described(file).outcomes("mee")) == (["fmt/11"], ["fai"])
    spawn("scan", root, "--reidentify")
    assert Described(file).outcomes("mee") == ["fai", "suc"]


def test_reidentify_adds_what_was_left_out_under_the_same_iris(root, scan):
    image, archive = (
        put(root / "a.png", samples.png()),
        put(root / "b.zip", samples.zipped({"m": "x"})),
    )
    put(root / "c.bin", b"\0\1\2")
    scan("--no-properties")
    before = Described(image)
    assert (before.events("mee"), scan("--properties", "--archives").json["bytes_read"]) == ([], 0)
    scan("--reidentify")
    assert set(before.graph) < set(Described(image).graph)
    assert (Described(image).value(EBUCORE.width), len(Described(image).events("for"))) == ("8", 1)
    assert Described(archive).value(LOC["relationshipSubType/hsp"])
    assert scan("--reidentify").json["bytes_read"] == 0


def test_extractor_from_the_manual_works_as_a_plugin(root, tmp_path):
    manual = (CHECKOUT / "docs/characterization.md").read_text()
    site = put(
        tmp_path / "site/fits_extractor.py",
        re.search(r"(?s)```python\n(.*?)```", manual)[1].encode(),
    ).parent
    put(site / "fits-1.5.dist-info/METADATA", b"Name: fits\nVersion: 1.5\n")
    points = b"[premisagent.extractors]\nfits = fits_extractor\nbroken = nowhere\n"
    put(site / "fits-1.5.dist-info/entry_points.txt", points)
    cards = {"SIMPLE": "T", "BITPIX": 8, "NAXIS": 2, "NAXIS1": 40, "NAXIS2": 72}
    header = "".join(f"{key:<8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    file = put(root / "a.fits", header.ljust(2880).encode() + bytes(2880))
    result = spawn("scan", root, env=environment(path=[site]))
    assert (result.code, "broken cannot be loaded" in result.err) == (0, True)
    assert (Described(file).value(EBUCORE.width), Described(file).value(LOCAL.axisCount)) == (
        "40",
        "2",
    )


def test_extractor_whose_library_is_missing_costs_only_its_event(root, faults):
    file = put(root / "a.wav", samples.wav() + b"JUNK\0\0\0\0")
    result = spawn("scan", root, env=faults.in_worker("sys.modules['pymediainfo'] = None"))
    assert (result.code, "cannot be loaded" in result.err) == (0, True)
    assert Described(file).outcomes("mee") == ["fai"]
