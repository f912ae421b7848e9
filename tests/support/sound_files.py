"""Make whole files that are large and varied enough to be cut and damaged."""

import gzip
import io
import json
import random
import struct
import subprocess
import zipfile
import zlib
from functools import cache

import pikepdf
from PIL import Image

from tests.support import samples

_WORDS = ("minutes", "of", "the", "parish", "council", "held", "on", "Tuesday", "in", "March")


def prose(words=3000):
    return " ".join(random.Random(1).choices(_WORDS, k=words))


def picture(mode="RGB", size=(120, 90)):
    noise = Image.frombytes("RGB", (40, 30), random.Random(2).randbytes(3600))
    return noise.resize(size, Image.Resampling.BICUBIC).convert(mode)


def image(kind, mode="RGB", size=(120, 90), **how):
    saved = io.BytesIO()
    picture(mode, size).save(saved, kind, **how)
    return saved.getvalue()


def pdf(jpeg=None, **how):
    document, saved = pikepdf.new(), io.BytesIO()
    page = document.add_blank_page()
    page.Contents = document.make_stream(f"BT ({prose()}) Tj ET".encode())
    if jpeg:
        photograph = document.make_stream(jpeg, Filter=pikepdf.Name.DCTDecode)
        page.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Photograph=photograph))
    document.save(saved, **how)
    return saved.getvalue()


def png_chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def png_of(width, height, depth, rows, interlace=0):
    header = struct.pack(">II5B", width, height, depth, 0, 0, 0, interlace)
    chunks = ((b"IHDR", header), (b"IDAT", zlib.compress(rows, 1)), (b"IEND", b""))
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*each) for each in chunks)


def zipped(method=zipfile.ZIP_DEFLATED, **members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", method) as archive:
        for name, content in (members or {"minutes": prose()}).items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return saved.getvalue()


@cache
def whole():
    """One file of each format that the default install judges, by name."""
    return {
        "a.pdf": pdf(),
        "a.jp2": image("JPEG2000"),
        "a.png": image("PNG"),
        "lzw.tif": image("TIFF", compression="tiff_lzw"),
        "deflate.tif": image("TIFF", compression="tiff_adobe_deflate"),
        "fax.tif": image("TIFF", "1", (400, 300), compression="group4"),
        "jpeg.tif": image("TIFF", compression="jpeg"),
        "a.jpg": image("JPEG"),
        "a.gif": image("GIF"),
        "a.wav": samples.wav(random.Random(3).randbytes(8000)),
        "a.xml": samples.xml(prose()),
        "a.json": json.dumps({"words": prose().split()}).encode(),
        "a.gz": gzip.compress(prose().encode(), mtime=0),
        "a.zip": zipped(),
        "a.docx": samples.docx(prose(20_000)),
    }


def cut(data):
    return data[: len(data) * 2 // 3]


def zeroed(data, at=None):
    at = len(data) // 2 if at is None else at
    return data[:at] + bytes(64) + data[at + 64 :]


def recording(path, *codec, source="sine=duration=1"):
    """Have ffmpeg make a file."""
    command = ["ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i", source, *codec, path]
    subprocess.run(command, check=True)
    return path.read_bytes()
