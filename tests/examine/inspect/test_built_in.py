"""What the built-in validators make of files that are odd but sound, and of subtle damage."""

import gzip
import hashlib
import io
import struct
import tracemalloc
import zipfile
import zlib

import inflate64
import pikepdf
import pytest

from premisagent.examine.inspect.built_in import json as json_validator
from tests.support import format_samples, samples
from tests.support import sound_files as make


def riff(*chunks, length=None):
    body = b"WAVE" + b"".join(chunks)
    return b"RIFF" + struct.pack("<I", len(body) if length is None else length) + body


def chunk(name, data, length=None):
    return name + struct.pack("<I", len(data) if length is None else length) + data


FORMAT = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 8000, 8000, 1, 8))
SOUND = bytes(range(200))
DATA, LIST = chunk(b"data", SOUND), chunk(b"LIST", b"INFO")
RF64 = b"RF64\xff\xff\xff\xffWAVE" + chunk(b"ds64", struct.pack("<QQ12x", 272, 200))
DIGEST = chunk(b"MD5 ", hashlib.md5(SOUND).digest())


@pytest.mark.parametrize(
    "data",
    [
        riff(FORMAT, DATA) + b"ID3\4\0\0\0\0\0\x0a" + bytes(10),
        riff(FORMAT, DATA, b"TAG" + b"A title".ljust(125)),
        riff(FORMAT, chunk(b"data", SOUND, 0xFFFFFFFF), length=0xFFFFFFFF),
        riff(FORMAT, chunk(b"data", SOUND, 0x7FFFF000), length=0x7FFFF024),
        riff(FORMAT, chunk(b"data", SOUND, 0), length=36),
        riff(FORMAT, chunk(b"data", SOUND[1:]), b"\0", LIST),
        riff(FORMAT, chunk(b"data", SOUND[1:]), LIST),
        RF64 + FORMAT + chunk(b"data", SOUND, 0xFFFFFFFF),
        riff(FORMAT, DATA, DIGEST),
    ],
    ids="tag inner-tag streamed sox no-length padded unpadded rf64 digest".split(),  # noqa: SIM905
)
def test_a_wav_as_recorders_write_it_is_valid(judge, data):
    assert judge("wav", data).startswith("valid")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (riff(FORMAT, DATA, LIST)[:-12], "cut short"),
        (RF64 + FORMAT + chunk(b"data", SOUND[:100], 0xFFFFFFFF), "100 of 200"),
        (riff(FORMAT, make.zeroed(DATA), DIGEST), "does not match the MD5"),
        (riff(chunk(b"fmt ", bytes(16)), DATA), "no channels"),
        (riff(FORMAT, bytes(16), DATA), "has no name"),
        (riff(FORMAT), "no sound"),
    ],
)
def test_a_damaged_wav_is_invalid(judge, data, words):
    assert judge("wav", data).startswith("invalid")
    assert words in judge("wav", data)


def test_a_gigapixel_png_is_streamed(judge):
    data = make.png_of(32_000, 32_000, 1, bytes(4001 * 32_000))
    tracemalloc.start()
    try:
        assert judge("png", data) == "valid"
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("rows", "interlace", "verdict"),
    [
        (bytes(12), 0, "valid"),
        (bytes(15), 1, "valid"),
        (bytes(12), 1, "invalid: its image data ends too early"),
        (bytes(13), 0, "invalid: it has more image data"),
        (bytes(4) + b"\5" + bytes(7), 0, "invalid: a row of its image data names a filter"),
    ],
)
def test_a_png_with_right_checksums_must_have_the_right_rows(judge, rows, interlace, verdict):
    assert judge("png", make.png_of(3, 3, 8, rows, interlace)).startswith(verdict)


def tiff_of(strips, **tags):
    """Five samples of 16 bits, which Pillow cannot open. All strips are the one that is given."""
    count = tags.pop("count", 1)
    tables = struct.pack(f"<{2 * count}I", *[8] * count, *[len(strips)] * count)
    at = 8 + len(strips)
    places = (8, len(strips)) if count == 1 else (at, at + 4 * count)
    values = {256: tags["width"], 257: tags["rows"] * count, 258: 16, 259: tags["compression"]}
    values |= {273: places[0], 277: 5, 278: tags["rows"], 279: places[1]}
    entries = b"".join(
        struct.pack("<HHII", tag, 4, count if tag in (273, 279) else 1, value)
        for tag, value in values.items()
    )
    start = struct.pack("<4sI", b"II*\0", at + len(tables))
    return start + strips + tables + struct.pack("<H", len(values)) + entries + bytes(4)


@pytest.mark.parametrize(
    ("compression", "strip", "verdict"),
    [
        (32773, b"\xf7\0" * 6, "valid"),
        (32773, b"\xf7\0" * 5, "invalid: strip 1 of image 1 cannot be decoded"),
        (8, zlib.compress(bytes(60)), "valid"),
        (8, zlib.compress(bytes(59)), "invalid: strip 1 of image 1 has 59 of its 60 bytes"),
        (1, bytes(59), "invalid: strip 1 of image 1 has 59 of its 60 bytes"),
        (34712, bytes(60), "unchecked: its compression (number 34712)"),
    ],
)
def test_a_tiff_is_decoded_whatever_its_samples(judge, compression, strip, verdict):
    data = tiff_of(strip, width=3, rows=2, compression=compression, count=3)
    assert judge("tiff", data).startswith(verdict)


PAGE = {256: [50], 257: [60], 258: [8], 262: [1], 273: [2048], 279: [3000]}


@pytest.mark.parametrize(
    ("chain", "last", "verdict"),
    [
        ((1, 2), PAGE, "valid"),
        ((), PAGE | {330: [256]}, "invalid: its directories lead round in a circle"),
    ],
    ids=["listed and chained", "ring"],
)
def test_a_tiff_may_point_at_an_image_twice_but_not_in_a_circle(judge, chain, last, verdict):
    data = format_samples.tiff(PAGE | {330: [512, 768]}, PAGE, last, chain=chain)
    assert judge("tiff", data) == verdict


def test_a_gigapixel_tiff_in_one_compressed_strip_is_unchecked(judge):
    data = tiff_of(bytes(100), width=40_000, rows=40_000, compression=5)
    assert judge("tiff", data).startswith("unchecked: checking it needs more memory")


def test_damage_in_a_later_page_or_frame_is_found(judge):
    for kind, how in (("TIFF", {"compression": "tiff_adobe_deflate"}), ("GIF", {})):
        data = make.image(kind, save_all=True, append_images=[make.picture().rotate(90)], **how)
        assert judge(kind.lower(), data) == "valid"
        assert " 2 " in judge(kind.lower(), make.zeroed(data, len(data) * 7 // 8))


def test_zeros_anywhere_in_a_baseline_jpeg_are_found_and_a_blank_page_is_valid(judge):
    data = make.whole()["a.jpg"]
    for at in range(700, len(data) - 70, 97):
        assert judge("jpeg", make.zeroed(data, at)).startswith("invalid")
    blank = io.BytesIO()
    make.Image.new("RGB", (800, 800), "white").save(blank, "JPEG", optimize=True)
    assert bytes(64) in blank.getvalue()
    assert judge("jpeg", blank.getvalue()) == "valid"


def test_a_jpeg_may_have_a_trailer_and_four_colours(judge):
    assert judge("jpeg", make.whole()["a.jpg"] + bytes(100) + b"a video") == "valid"
    assert judge("jpeg", make.image("JPEG", "CMYK")) == "valid"


def test_a_jpeg_whose_oddity_stops_the_decoder_is_unchecked(judge):
    assert judge("jpeg", make.whole()["a.jpg"].replace(b"JFIF\0\1", b"JFIF\0\2")).startswith("unch")


def test_a_bare_codestream_is_judged_as_one(judge):
    data = make.image("JPEG2000", no_jp2=True)
    assert judge("jpeg2000", data) == "valid"
    assert "cut short" in judge("jpeg2000", make.cut(data))


def test_a_pdf_is_judged_by_its_images_and_its_last_update(judge):
    jpeg = make.whole()["a.jpg"]
    assert judge("pdf", make.pdf(jpeg)) == "valid"
    assert judge("pdf", make.pdf(make.zeroed(jpeg))).startswith("invalid: the JPEG image")
    assert "cut short" in judge("pdf", make.pdf() + b"9 0 obj\n<< /Length 400")


def test_only_a_password_to_open_it_leaves_a_pdf_unchecked(judge):
    assert judge("pdf", make.pdf(encryption=pikepdf.Encryption(owner="a", user=""))) == "valid"
    locked = make.pdf(encryption=pikepdf.Encryption(owner="a", user="b"))
    assert judge("pdf", locked).startswith("unchecked: it is locked")


@pytest.mark.parametrize("encoding", ["UTF-8", "utf-8-sig", "UTF-16", "UTF-32", "Shift_JIS"])
def test_text_is_valid_in_any_encoding_that_it_declares(judge, encoding):
    text = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n<a>目録</a>'
    assert judge("xml", text.encode(encoding)) == "valid"
    if encoding != "Shift_JIS":
        assert judge("json", '["目録"]\r\n'.encode(encoding)) == "valid"


def test_xml_fetches_nothing_and_refuses_to_blow_up(judge, tmp_path):
    (tmp_path / "broken").write_text("<<<")
    outside = f'<!DOCTYPE a SYSTEM "{tmp_path}/broken" [<!ENTITY e SYSTEM "{tmp_path}/broken">]>'
    assert judge("xml", f"{outside}<a>&e;&nbsp;</a>".encode()) == "valid"
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    bomb = f'<!DOCTYPE a [<!ENTITY e0 "{"ha" * 500}">{laughs}]><a>&e9;</a>'
    assert judge("xml", bomb.encode()).startswith("unchecked: its entities expand")
    assert judge("xml", b"<a>caf\xe9</a>").startswith("invalid: it has bytes that are not UTF-8")


def test_json_past_a_limit_is_unchecked(judge, monkeypatch):
    assert judge("json", b"[" + b"9" * 5000 + b"]") == "valid"
    assert judge("json", b"[NaN]").startswith("invalid")
    assert judge("json", b"[" * 200_000 + b"]" * 200_000).startswith("unchecked: it is nested")
    monkeypatch.setattr(json_validator, "LARGEST", 1)
    assert judge("json", b"[]").startswith("unchecked: it is larger")


def test_every_member_of_a_gzip_file_counts(judge):
    member = gzip.compress(b"a record")
    assert judge("gzip", member * 3 + bytes(500)) == "valid"
    assert "cut short" in judge("gzip", (member * 3)[:-1])
    assert judge("gzip", member + bytes(4) + member[4:]).startswith("invalid")


def with_field(data, offset, value, layout="<H"):
    """Change a field of the only member, in its header and in the directory."""
    changed = bytearray(data)
    for at in (offset, data.rindex(b"PK\1\2") + offset + 2):
        struct.pack_into(layout, changed, at, value)
    return bytes(changed)


def test_a_zip_member_that_cannot_be_read_leaves_it_unchecked(judge):
    assert judge("zip", with_field(make.zipped(), 6, 1)).startswith("unchecked: it is locked")
    assert judge("zip", with_field(make.zipped(), 8, 98)).startswith("unchecked: its compression")
    locked = make.zipped(**{"META-INF/manifest.xml": "<manifest:encryption-data/>"})
    assert judge("zip", locked).startswith("unchecked: it is locked")


def test_deflate64_is_checked(judge):
    content, deflater = make.prose().encode(), inflate64.Deflater()
    data = make.zipped(zipfile.ZIP_STORED, a=deflater.deflate(content) + deflater.flush())
    data = with_field(with_field(data, 8, 9), 14, zlib.crc32(content), "<I")
    data = with_field(data, 22, len(content), "<I")
    assert judge("zip", data) == "valid"
    assert judge("zip", make.zeroed(data)).startswith("invalid")


def test_a_zip_cut_after_a_zip_inside_it_does_not_pass_for_that_one(judge):
    data = make.zipped(zipfile.ZIP_STORED, inner=samples.docx(), more=make.prose())
    assert "cut short" in judge("zip", make.cut(data))
