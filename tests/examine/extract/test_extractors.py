"""Files that are easy to misread: cut short, oddly coded, or without a MIME type."""

import io
import lzma
import random
import struct
import tarfile
import zipfile
import zlib
from types import SimpleNamespace

import pikepdf
import py7zr
import pytest
from PIL import Image
from rdflib import RDF

from premisagent.examine.extract import audiovisual, pdf, sevenzip
from premisagent.examine.extract.extractors import Extractors
from premisagent.examine.extract.images import png
from premisagent.examine.extract.images import readers as images
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import jpeg
from premisagent.examine.formats.errors import CutShortError
from premisagent.examine.formats.source import Source
from premisagent.model.errors import UsageError
from premisagent.model.facts import Match
from premisagent.model.format_plan import parse_plan
from premisagent.model.record import Format
from premisagent.model.traits import version_in
from tests.support import samples
from tests.support.files import put
from tests.support.format_samples import noise, saved
from tests.support.graphs import EBUCORE, PREMIS, Described


def read(extractor, data):
    found = TraitsBuilder()
    extractor.extract(Source(bytes(data)), found)
    return found


def values(holder):
    return {each.name: each.value for each in holder.properties}


def with_thumbnail():
    small, main = saved(noise(8), "JPEG"), saved(noise(200), "JPEG")
    return main[:2] + b"\xff\xed" + struct.pack(">H", len(small) + 2) + small + main[2:]


@pytest.mark.parametrize(
    "make",
    [
        lambda: saved(noise(1200), "JPEG", quality=98),
        with_thumbnail,
        lambda: saved(noise(30), "GIF", save_all=True, append_images=[noise(30).rotate(90)]),
        lambda: saved(noise(30), "WEBP"),
    ],
)
def test_cut_image_is_told_from_one_with_trailing_data(make):
    data = make()
    assert not read(images, data + random.Random(0).randbytes(2 << 20)).complaints
    with pytest.raises(CutShortError):
        read(images, data[: len(data) * 4 // 5])


def test_images_too_large_to_search_are_judged_by_their_ends(monkeypatch):
    monkeypatch.setattr(jpeg, "LARGEST_SEARCHED", 0)
    monkeypatch.setattr(png, "LARGEST_SEARCHED", 0)
    for kind in ("JPEG", "PNG"):
        data = saved(noise(600), kind)
        read(images, data + random.Random(0).randbytes(1 << 18))
        with pytest.raises(CutShortError):
            read(images, data[:-999])


def test_cut_xz_has_an_event(root, scan):
    file = put(root / "a.tar.xz", lzma.compress(random.Random(0).randbytes(5000))[:3000])
    scan("--archives")
    assert "cut short" in Described(file).notes("mee")


def test_recordings_without_a_mime_type_get_an_extractor(root, scan):
    description = b"desc" + struct.pack(">qd4s5I", 32, 48000, b"lpcm", 0, 2, 1, 1, 16)
    sound = b"data" + struct.pack(">q", 192_004) + bytes(192_004)
    caf = put(root / "a.caf", b"caff\0\1\0\0" + description + sound)
    packet = b"G\x1f\xff\x10" + bytes(184)
    others = [
        packet * 20,
        (bytes(4) + packet) * 20,
        b"wvpk" + bytes(99),
        b"\x1f\7\0\xbf" + bytes(99),
    ]
    files = [put(root / str(number), data) for number, data in enumerate(others)]
    scan()
    assert Described(caf).value(EBUCORE.duration) == "PT2S"
    assert all(Described(file).events("mee") for file in files)


@pytest.mark.parametrize(("category", "names"), [("Audio, Video", ["MediaInfo"]), ("Font", [])])
def test_pronoms_class_stands_in_for_a_mime_type(tmp_path, category, names):
    match = Match(Format.named("Some format", "", "fmt/1", False), "", "", "", category)
    with put(tmp_path / "a", bytes(99)).open("rb") as file:
        chosen = Extractors(print).choose(SimpleNamespace(descriptor=file.fileno()), [match], None)
    assert [each.agent.name for each in chosen] == names


def test_mp3_names_its_layer_and_has_no_frame_rate():
    (track,) = read(audiovisual, (b"\xff\xfb\x90\0" + bytes(413)) * 50).traits.tracks
    assert (track.codec, "frameRate" in values(track)) == ("MPEG Audio Layer 3", False)


def test_xmp_with_attributes_and_entities_and_escaped_font_names():
    document = pikepdf.new()
    with document.open_metadata(set_pikepdf_as_editor=False, update_docinfo=False) as xmp:
        xmp["xmp:CreatorTool"], xmp["pdfaid:part"] = "R&D's 2.0", "2"
    font = pikepdf.Dictionary(BaseFont=pikepdf.Name("/宋体 #1"))
    document.add_blank_page().Resources = pikepdf.Dictionary(Font=pikepdf.Dictionary(F=font))
    traits = read(pdf, saved(document)).traits
    assert [each.label for each in traits.applications] == ["R&D's 2.0"]
    assert (values(traits)["pdfaClaim"], values(traits)["fontNotEmbedded"]) == ("2", "宋体 #1")


def test_user_agent_has_no_version():
    assert version_in("Mozilla/5.0 (X11; Linux) AppleWebKit/537.36 Chrome/120.0.0.0") == ""


def test_zip_names_links_and_methods(root, scan):
    link = zipfile.ZipInfo("link")
    link.create_system, link.external_attr = 3, 0o120777 << 16
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in ("wide", "M__ller", "caf_", link):
            archive.writestr(name, "x")
    data = bytearray(
        buffer.getvalue().replace(b"M__l", "Mül".encode()).replace(b"caf_", b"caf\x82")
    )
    data[8] = data[data.index(b"PK\1\2") + 10] = 98
    file = put(root / "a.zip", data)
    scan("--archives")
    names = set(map(str, Described(file).graph.objects(None, PREMIS.originalName)))
    assert names - {"a.zip"} == {"Müller", "café"}
    assert "wide: its compression method (PPMd) is not" in Described(file).notes("mee")


def test_unsupported_7z_method_is_named(monkeypatch):
    def refuse(_):
        raise py7zr.UnsupportedCompressionMethodError(b"\3\3\1\x1b", "BCJ2 filter is not supported")

    monkeypatch.setattr(py7zr, "SevenZipFile", refuse)
    with pytest.raises(ValueError, match=r"method \(BCJ2\) is not supported"):
        sevenzip.unpack(io.BytesIO(), None, None, None)


def test_hard_link_is_a_member_or_a_warning(root, scan):
    buffer, data = io.BytesIO(), samples.zipped({"inner": "x"})
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.GNU_FORMAT) as archive:
        entry = tarfile.TarInfo("first")
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
        for name, target in (("second", "first"), ("loose", "absent")):
            entry = tarfile.TarInfo(name)
            entry.type, entry.linkname = tarfile.LNKTYPE, target
            archive.addfile(entry)
    file = put(root / "a.tar", buffer.getvalue())
    scan("--archives")
    record = Described(file)
    assert len(set(record.graph.subjects(RDF.type, PREMIS.File))) == 5
    assert "loose: it is a hard link" in record.notes("mee")


def test_big_endian_bigtiff():
    tags = b"".join(struct.pack(">HHQH6x", tag, 3, 1, size) for tag, size in ((256, 7), (257, 5)))
    data = b"MM\0+" + struct.pack(">HHQQ", 8, 0, 16, 2) + tags + bytes(8)
    assert values(read(images, data).traits)["width"] == "7"


def test_time_of_capture_comes_before_a_tiffs_own():
    tags = {306: "2024:09:09 09:09:09", 0x8769: {0x9003: "2001:01:01 01:01:01"}}
    data = saved(noise(4), "TIFF", tiffinfo=tags)
    assert read(images, data).traits.created == "2001-01-01T01:01:01"


def test_sixteen_bit_grey_with_alpha():
    data = bytearray(saved(Image.new("RGBA", (4, 4)), "PNG"))
    data[24:26] = 16, 4
    data[29:33] = zlib.crc32(data[12:29]).to_bytes(4)
    found = values(read(images, data).traits)
    assert (found["colourSpace"], found["samplesPerPixel"]) == ("greyscale", "2")


@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_lossless_webp_behind_a_large_profile(mode):
    data = saved(Image.new(mode, (4, 4)), "WEBP", lossless=True, icc_profile=bytes(70_001))
    found = values(read(images, data).traits)
    assert (found["compression"], found["samplesPerPixel"]) == ("WebP lossless", str(len(mode)))


def test_plan_takes_the_best_headings_or_refuses():
    table = b"PRONOM name,PUID,Risk notes,Risk level,Date of last action,Action\nPDF,fmt/18,a,b,c,d"
    advice = parse_plan(table)["fmt/18"]
    assert (advice.risk, advice.action) == ("b", "d")
    with pytest.raises(UsageError, match="could each be its risk column"):
        parse_plan(b"PUID,Legal risk,Technical risk\nfmt/18,a,b")


def test_stray_byte_in_a_plan_spoils_nothing_else():
    advice = parse_plan("PUID,Risk,Action\nfmt/18,élevé,".encode() + b"caf\xe9")["fmt/18"]
    assert (advice.risk, advice.action) == ("élevé", "café")
