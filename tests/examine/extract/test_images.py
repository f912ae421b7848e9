"""The properties of the main image, whatever else the file holds and whoever could decode it."""

import struct
import zlib

import pytest
from PIL import Image, ImageCms, PngImagePlugin

from tests.support import format_samples as made
from tests.support import samples
from tests.support.extracting import extracted
from tests.support.format_samples import SENSOR, THUMBNAIL, noise, saved

SHAPE = "width height bitDepth samplesPerPixel frameCount"
PAGE = {256: [50], 257: [60], 258: [8], 262: [1], 273: [2048], 279: [3000]}


@pytest.mark.parametrize(
    ("data", "shape"),
    [
        pytest.param(made.dng(), "50 30 16 1 1", id="dng"),
        pytest.param(made.tiff(THUMBNAIL, PAGE, chain=(0, 1)), "50 60 8 1 1", id="thumbnail first"),
        pytest.param(made.tiff(PAGE, THUMBNAIL, chain=(0, 1)), "50 60 8 1 1", id="thumbnail last"),
        pytest.param(
            made.tiff(THUMBNAIL | {254: [0], 255: [2]}, PAGE, PAGE, chain=(0, 1, 2)),
            "50 60 8 1 2",
            id="old mark, two pages",
        ),
        pytest.param(
            made.tiff(THUMBNAIL | {330: [512, 768]}, PAGE | {254: [1]}, SENSOR),
            "50 30 16 1 1",
            id="preview larger than the raw image",
        ),
        pytest.param(made.tiff({254: [1], 330: [512]}, SENSOR), "50 30 16 1 1", id="sony"),
        pytest.param(
            made.tiff(THUMBNAIL | {254: [0], 330: [512]}, PAGE), "50 60 8 1 1", id="unmarked"
        ),
        pytest.param(
            made.tiff(PAGE, PAGE | {256: [70]}, chain=(0, 1)),
            "50 60 8 1 2",
            id="first of two pages",
        ),
        pytest.param(
            made.tiff({2: [50], 3: [30], 10: [12]}, mark=b"IIU\0\0\1\0\0"), "50 30 12 1 1", id="rw2"
        ),
        pytest.param(made.cr2(), "50 30 14 1 1", id="cr2"),
        pytest.param(made.cr3(), "50 30 14 1 1", id="cr3"),
        pytest.param(made.raf(), "50 30 - 1 1", id="raf"),
        pytest.param(made.heif(), "639 479 10 4 1", id="heic"),
        pytest.param(made.heif(b"avif"), "639 479 10 4 1", id="avif"),
        pytest.param(made.dpx(">"), "30 20 10 3 1", id="dpx"),
        pytest.param(made.dpx("<", 0xFFFFFFFF), "30 20 10 3 1", id="dpx without a length"),
    ],
)
def test_main_image_counts(data, shape):
    found = extracted(data)
    assert (found.get(SHAPE), found.notes) == (shape, [])


def test_thumbnail_gives_the_maker_but_not_the_resolution():
    found = extracted(made.tiff(THUMBNAIL | {282: [72], 283: [72], 330: [512]}, SENSOR))
    assert [each.label for each in found.traits.applications] == ["Camera 1.2"]
    assert found.get("xResolution colourSpace") == "- colour filter array"


def test_thumbnail_does_not_stand_in_for_an_image_that_was_cut_off():
    found = extracted(made.tiff(THUMBNAIL, PAGE, chain=(0, 1))[:500])
    assert (found.values, found.is_cut_short) == ({}, True)


@pytest.mark.parametrize("kind", ["heic", "dpx", "cr3", "raf", "webp", "png"])
def test_time_of_capture(kind):
    assert extracted(made.WHOLE[kind]()).traits.created[:13] in ("2011-02-03T04", "2011-02-03T03")


@pytest.mark.parametrize(
    ("tags", "resolution"),
    [
        ({282: 600, 283: 400}, "600 400"),
        ({282: 100, 283: 100, 296: 3}, "254 254"),
        ({282: 1, 283: 1, 296: 1}, "300 300"),
        ({305: "Camera"}, "300 300"),
    ],
)
def test_exif_resolution_comes_before_jfif(tags, resolution):
    exif = Image.Exif()
    exif.update(tags)
    data = saved(noise(), "JPEG", exif=exif, dpi=(300, 300))
    assert extracted(data).get("xResolution yResolution") == resolution


def test_damaged_exif_is_no_cut_and_costs_nothing_else():
    found = extracted(saved(noise(), "JPEG", exif=b"Exif\0\0II*\0\xff\xff\0\0", dpi=(72, 72)))
    assert (found.get("width xResolution"), found.notes) == ("30 72", ["its Exif data is damaged"])


def test_png_with_megabytes_of_profile_and_text():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    profile = (2 << 20).to_bytes(4) + profile.ljust(2 << 20, b"\0")[4:]
    text = PngImagePlugin.PngInfo()
    text.add_text("Comment", "x" * (2 << 20), zip=True)
    text.add_itxt("Software", "Éditeur 2.0", zip=True)
    found = extracted(saved(noise(), "PNG", icc_profile=profile, pnginfo=text))
    assert (found.get("width"), "sRGB" in found.values["iccProfile"]) == ("30", True)
    assert (found.traits.applications[0].label, found.notes) == ("Éditeur 2.0", [])


@pytest.mark.parametrize(
    ("marker", "depth", "coding"),
    [(0xC1, 12, "JPEG"), (0xC3, 16, "JPEG, lossless"), (0xC9, 8, "JPEG, arithmetic")],
)
def test_jpeg_that_pillow_cannot_decode(marker, depth, coding):
    frame = bytes([0xFF, marker, 0, 17, depth])
    found = extracted(saved(noise(), "JPEG").replace(b"\xff\xc0\0\x11\x08", frame))
    assert (found.get("width bitDepth compression"), found.notes) == (f"30 {depth} {coding}", [])


def test_jpeg_whose_height_follows_its_lines():
    data = saved(noise(), "JPEG").replace(b"\x11\x08\0\x1e", b"\x11\x08\0\0")
    assert extracted(data[:-2] + b"\xff\xdc\0\4\0\x1e\xff\xd9").get("height") == "30"


def test_canvas_too_large_to_allocate():
    webp = bytearray(saved(noise(), "WEBP", save_all=True, append_images=[noise().rotate(90)]))
    webp[24:30] = (59_999).to_bytes(3, "little") * 2
    gif = bytearray(made.WHOLE["gif"]())
    gif[6:10] = struct.pack("<HH", 60_000, 60_000)
    for data in (webp, gif):
        assert extracted(data).get("width height frameCount") == "60000 60000 2"


def test_bmp_with_masks_of_its_own():
    header = struct.pack("<IiiHHI20x3I", 40, 2, -2, 1, 32, 3, 0x3FF00000, 0xFFC00, 0x3FF)
    found = extracted(b"BM" + struct.pack("<I4xI", 0, 66) + header + bytes(16))
    assert (found.get("width height colourSpace"), found.notes) == ("2 2 RGB", [])


def test_dimension_of_zero_is_left_out():
    data = bytearray(samples.png())
    data[16:20] = bytes(4)
    data[29:33] = zlib.crc32(data[12:29]).to_bytes(4)
    assert extracted(data).get("width height") == "- 8"


def test_directories_in_a_ring_end():
    assert extracted(made.tiff(PAGE | {330: [512]}, THUMBNAIL | {330: [256]})).get("width") == "50"
