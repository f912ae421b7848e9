"""How close a scan and a verification of large files come to hashing alone."""

import os
import struct

from scripts.benchmarks import data
from scripts.benchmarks.measuring import CORES, PRODUCT, ratio, require, seconds
from tests.support import samples

_TOTAL = 4 << 30


def tiff(file, size):
    """A greyscale scan with a white margin at the top."""
    width, margin = 8192, 64
    height = max(size // width, margin)
    file.write(samples.tiff_header(width, height) + b"\xff" * (width * margin))
    data.fill(file, width * (height - margin), file.name)


def wav(file, size):
    """Broadcast WAVE, 96 kHz and 24 bits in stereo, that opens with a second of silence."""
    second = 96_000 * 6
    length = max(size // 6 * 6, second)
    bext = struct.pack("<256s32s32s18sQH254x", b"Interview", b"", b"", b"2020-01-0112:00:00", 0, 1)
    chunks = b"WAVEbext" + struct.pack("<I", len(bext)) + bext
    chunks += b"fmt " + struct.pack("<IHHIIHH", 16, 1, 2, 96_000, second, 6, 24)
    chunks += b"data" + struct.pack("<I", length)
    file.write(b"RIFF" + struct.pack("<I", len(chunks) + length) + chunks + bytes(second))
    data.fill(file, length - second, file.name)


def pdf(file, size):
    """A scanned book, with its claim to be PDF/A half way through."""
    width, height = 1240, 1754
    pages, offsets = max(1, size // (width * height)), {}

    def begin(number, entries, length=None):
        offsets[number] = file.tell()
        rest = b">>\nendobj\n" if length is None else b"/Length %d >>\nstream\n" % length
        file.write(b"%d 0 obj\n<< %s %s" % (number, entries, rest))

    def stream(number, entries, content):
        begin(number, entries, len(content))
        file.write(content + b"\nendstream\nendobj\n")

    file.write(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")
    begin(1, b"/Type /Catalog /Pages 2 0 R /Metadata 3 0 R")
    kids = b" ".join(b"%d 0 R" % (5 + 2 * page) for page in range(pages))
    begin(2, b"/Type /Pages /MediaBox [0 0 595 842] /Count %d /Kids [%s]" % (pages, kids))
    stream(4, b"", b"595 0 0 842 0 0 cm /Scan Do")
    image = b"/Subtype /Image /ColorSpace /DeviceGray /BitsPerComponent 8 /Width %d /Height %d"
    for page in range(pages):
        if page == pages // 2:
            stream(3, b"/Type /Metadata /Subtype /XML", samples.PDFA_XMP)
        resources = b"/Resources << /XObject << /Scan %d 0 R >> >>" % (6 + 2 * page)
        begin(5 + 2 * page, b"/Type /Page /Parent 2 0 R /Contents 4 0 R " + resources)
        begin(6 + 2 * page, image % (width, height), width * height)
        data.fill(file, width * height, f"{file.name} {page}")
        file.write(b"\nendstream\nendobj\n")
    start, count = file.tell(), len(offsets) + 1
    file.write(b"xref\n0 %d\n0000000000 65535 f \n" % count)
    file.writelines(b"%010d 00000 n \n" % offsets[number] for number in sorted(offsets))
    file.write(b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (count, start))


def mov(file, size):
    """QuickTime with uncompressed PAL video, and its index at the end."""

    def atom(kind, *parts):
        return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)

    def words(*numbers):
        return struct.pack(f">{len(numbers)}I", *numbers)

    width, height, one = 720, 576, 1 << 16
    frame = width * height * 2
    frames = max(1, size // frame)
    file.write(atom(b"ftyp", b"qt  ", words(512), b"qt  ") + words(8 + frames * frame) + b"mdat")
    start = file.tell()
    data.fill(file, frames * frame, file.name)
    matrix = words(one, 0, 0, 0, one, 0, 0, 0, 1 << 30)
    picture = struct.pack(">6xH16xHHII4xH32xHh", 1, width, height, 72 * one, 72 * one, 1, 24, -1)
    table = atom(
        b"stbl",
        atom(b"stsd", words(0, 1), atom(b"2vuy", picture)),
        atom(b"stts", words(0, 1, frames, 1)),
        atom(b"stsc", words(0, 1, 1, 1, 1)),
        atom(b"stsz", words(0, frame, frames)),
        atom(b"stco", words(0, frames, *range(start, start + frames * frame, frame))),
    )
    here = atom(b"dinf", atom(b"dref", words(0, 1), atom(b"url ", words(1))))
    media = atom(
        b"mdia",
        atom(b"mdhd", words(0, 0, 0, 25, frames, 0)),
        atom(b"hdlr", words(0), b"mhlrvide", bytes(13)),
        atom(b"minf", atom(b"vmhd", words(1, 0, 0)), here, table),
    )
    track = words(3, 0, 0, 1, 0, frames, 0, 0, 0, 0) + matrix + words(width * one, height * one)
    movie = words(0, 0, 0, 25, frames, one, 1 << 24, 0, 0) + matrix + bytes(24) + words(2)
    file.write(atom(b"moov", atom(b"mvhd", movie), atom(b"trak", atom(b"tkhd", track), media)))


MAKERS = {"tif": tiff, "wav": wav, "pdf": pdf, "mov": mov}


def make(root, total, each_kind):
    root.mkdir(parents=True)
    paths = [root / f"master{n}.{extension}" for n in range(each_kind) for extension in MAKERS]
    for path in paths:
        with path.open("wb") as file:
            MAKERS[path.suffix[1:]](file, total // len(paths))
    return paths


def _evict(paths):
    os.sync()
    for path in paths:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _cache(paths):
    for path in paths:
        with path.open("rb", buffering=0) as file:
            while file.read(1 << 20):
                pass


def masters(bench):
    """4 GiB of TIFF, WAV, PDF and video masters"""
    require("openssl", "openssl")
    root, total = bench.folder / "masters", bench.scaled(_TOTAL)
    # Each core gets the same share, and no file outgrows the 32-bit sizes of these formats.
    paths = make(root, total, CORES * (1 + total // (CORES << 33)))

    def openssl(prepare):
        prepare(paths)
        return seconds(*(["openssl", "dgst", "-sha256", *paths[n::CORES]] for n in range(CORES)))

    def product(command, prepare):
        if command == "scan":
            data.forget_records(root)
        prepare(paths)
        return seconds([PRODUCT, command, root])

    theirs, scan = bench.medians(lambda: openssl(_cache), lambda: product("scan", _cache))
    ratio("first scan / openssl, both from the page cache", scan, theirs, 1.5)
    theirs, scan, verify = bench.medians(
        lambda: openssl(_evict), lambda: product("scan", _evict), lambda: product("verify", _evict)
    )
    ratio("first scan / openssl, both from storage", scan, theirs, 1.5)
    ratio("verify / openssl, both from storage", verify, theirs, 1.1)
