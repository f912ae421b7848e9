"""A small, whole file of each format that states its length or that has a reader of its own."""

import io
import lzma
import random
import sqlite3
import struct
import tarfile
import zipfile
import zlib
from contextlib import closing

import inflate64
import py7zr
from PIL import Image

from tests.support import samples

NOISE = random.Random(0).randbytes(3000)


def saved(image, *arguments, **keywords):
    buffer = io.BytesIO()
    image.save(buffer, *arguments, **keywords)
    return buffer.getvalue()


def noise(side=30):
    return Image.frombytes("RGB", (side, side), random.Random(side).randbytes(3 * side * side))


def exif():
    tags = Image.Exif()
    tags.update({305: "Camera 1.2", 282: 600, 283: 400, 296: 2})
    tags.get_ifd(0x8769)[0x9003] = "2011:02:03 04:05:06"
    return tags.tobytes()


def chunk(kind, data, order="<", length=None):
    stated = len(data) if length is None else length
    return kind + struct.pack(order + "I", stated) + data + bytes(len(data) % 2)


def wav(whole=None, sound=None, data=NOISE):
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 8000, 16_000, 2, 16))
    return chunk(b"RIFF", b"WAVE" + form + chunk(b"data", data, length=sound), length=whole)


def rf64():
    sizes = chunk(b"ds64", struct.pack("<QQQI", len(NOISE) + 72, len(NOISE), 1500, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + wav(sound=0xFFFFFFFF)[12:]


def aiff(whole=None, frames=1500):
    common = chunk(b"COMM", struct.pack(">HIHHQ", 1, frames, 16, 16_395, 8000 << 51), ">")
    sound = chunk(b"SSND", bytes(8) + NOISE, ">", whole and whole - 38)
    return chunk(b"FORM", b"AIFF" + common + sound, ">", whole)


def au(length=3000):
    return b".snd" + struct.pack(">5I", 24, length, 3, 8000, 1) + NOISE


def caf():
    description = b"desc" + struct.pack(">qd4s5I", 32, 1000, b"lpcm", 0, 2, 1, 1, 16)
    return b"caff\0\1\0\0" + description + b"data" + struct.pack(">q4x", 3004) + NOISE


def _crc(data, bits, polynomial):
    value = 0
    for byte in data:
        value ^= byte << bits - 8
        for _ in range(8):
            value = value << 1 ^ (1 << bits | polynomial if value >> bits - 1 else 0)
    return data + value.to_bytes(bits // 8)


def flac():
    form = (8000 << 44 | 15 << 36 | 256 * 9).to_bytes(8)
    data = b"fLaC\x80\0\0\x22\1\0\1\0" + bytes(6) + form + bytes(16)
    for number in range(9):
        header = _crc(b"\xff\xf8\x84\x08" + bytes([number]), 8, 7)
        data += _crc(header + b"\2" + b"ab" * 256, 16, 0x8005)
    return data


def mp3(frames=23):
    frame = b"\xff\xfb\x90\0" + bytes(413)
    xing = frame[:36] + b"Xing" + struct.pack(">III", 3, frames, 417 * frames)
    return b"ID3\3\0\0\0\0\0\x09" + bytes(9) + xing.ljust(417, b"\0") + frame * (frames - 1)


def box(kind, *parts, version=None, flags=0):
    data = b"".join(parts) if version is None else struct.pack(">I", version << 24 | flags)
    data += b"" if version is None else b"".join(parts)
    return struct.pack(">I", len(data) + 8) + kind + data


def mp4():
    def head(start):
        table = box(b"stsc", struct.pack(">4I", 1, 1, 2, 1), version=0)
        table += box(b"stsz", struct.pack(">4I", 0, 2, 1000, 2000), version=0)
        table += box(b"stco", struct.pack(">II", 1, start), version=0)
        track = box(b"trak", box(b"mdia", box(b"minf", box(b"stbl", table))))
        return box(b"ftyp", b"isom", bytes(4)) + box(b"moov", track)

    return head(len(head(0)) + 8) + box(b"mdat", NOISE)


def heif(brand=b"heic"):
    """Item 1 is a thumbnail, 2 the main image, a grid of the tile 3, 4 its alpha, and 5 Exif."""
    hevc = box(b"hvcC", bytes(16), b"\xfd\xfa", bytes(5))
    sizes = [box(b"ispe", struct.pack(">II", *s), version=0) for s in ((32, 24), (640, 480))]
    shared = [
        *sizes,
        box(b"av1C", b"\x81\0\x40\0") if brand == b"avif" else hevc,
        box(b"auxC", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0", version=0),
        box(b"clap", struct.pack(">8I", 639, 1, 479, 1, 0, 1, 0, 1)),
    ]
    uses = {1: b"\1\x83", 2: b"\2\x85", 3: b"\1\x83", 4: b"\2\4"}
    links = [(b"thmb", 1, 2), (b"dimg", 2, 3), (b"auxl", 4, 2), (b"cdsc", 5, 2)]
    tags = b"\0\0\0\6" + exif()

    def head(start):
        places = [(5, start, len(tags)), (3, start + len(tags), len(NOISE))]
        associations = (struct.pack(">HB", item, 2) + each for item, each in uses.items())
        return box(b"ftyp", brand, bytes(4), b"mif1", brand) + box(
            b"meta",
            box(b"pitm", b"\0\2", version=0),
            box(b"iinf", b"\0\1", box(b"infe", b"\0\5\0\0Exif\0", version=2), version=0),
            box(b"iref", *(box(k, struct.pack(">3H", a, 1, b)) for k, a, b in links), version=0),
            box(
                b"iprp", box(b"ipco", *shared), box(b"ipma", b"\0\0\0\4", *associations, version=0)
            ),
            box(
                b"iloc",
                b"\x44\0\0\2",
                *(struct.pack(">3HII", item, 0, 1, at, length) for item, at, length in places),
                version=0,
            ),
            version=0,
        )

    return head(len(head(0)) + 8) + box(b"mdat", tags, NOISE)


def dpx(order=">", length=2048 + 2400):
    data = bytearray(2048) + NOISE[:2400]
    struct.pack_into(order + "II8sI", data, 0, 0x53445058, 2048, b"V2.0", length)
    struct.pack_into("24s100s", data, 136, b"2011:02:03:04:05:06:+01", b"Scanner 3.1")
    struct.pack_into(order + "HII20xB2xB", data, 770, 1, 30, 20, 50, 10)
    return bytes(data)


def tiff(*directories, chain=(0,), mark=b"II*\0\0\1\0\0", data=NOISE):
    """Directory n is at 256 * (n + 1), and `data` at 2048. Values are bytes or lists."""
    out = mark
    for index, tags in enumerate(directories):
        at = 256 * (index + 1)
        table, values = struct.pack("<H", len(tags)), b""
        for tag, value in sorted(tags.items()):
            is_text = isinstance(value, bytes)
            packed = value if is_text else struct.pack(f"<{len(value)}I", *value)
            place = struct.pack("<I", at + 6 + 12 * len(tags) + len(values))
            table += struct.pack("<HHI", tag, 2 if is_text else 4, len(value))
            table += packed.ljust(4, b"\0") if len(packed) <= 4 else place
            values += packed if len(packed) > 4 else b""
        following = chain[chain.index(index) + 1 :] if index in chain else ()
        out = out.ljust(at, b"\0") + table
        out += struct.pack("<I", 256 * (following[0] + 1) if following else 0) + values
    return out.ljust(2048, b"\0") + data


THUMBNAIL = {254: [1], 256: [8], 257: [6], 258: [8] * 3, 262: [2], 277: [3], 305: b"Camera 1.2\0"}
SENSOR = {254: [0], 256: [50], 257: [30], 258: [16], 262: [32803], 273: [2048], 279: [3000]}


def dng():
    return tiff(THUMBNAIL | {330: [512]}, SENSOR)


def cr2():
    raw = b"\xff\xd8\xff\xc3" + struct.pack(">HBHHB6x", 14, 14, 30, 25, 2) + NOISE
    preview = {256: [48], 257: [28], 258: [8] * 3, 259: [6]}
    sensor = {259: [6], 273: [2048], 279: [len(raw)], 50752: [1, 26, 24]}
    return tiff(preview, sensor, chain=(0, 1), mark=b"II*\0\0\1\0\0CR\2\0\0\2\0\0", data=raw)


def cr3():
    def track(width, height):
        coding = box(b"CMP1", struct.pack(">8xII8xB27x", width, height, 14))
        table = box(b"stsd", b"\0\0\0\1", box(b"CRAW", bytes(82), coding), version=0)
        return box(b"trak", box(b"mdia", box(b"minf", box(b"stbl", table))))

    canon = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
    taken = box(b"CMT2", tiff({0x9003: b"2011:02:03 04:05:06\0"})[:400])
    movie = box(b"moov", box(b"uuid", canon, taken), track(16, 10), track(50, 30))
    return box(b"ftyp", b"crx ", b"\0\0\0\1crx isom") + movie + box(b"mdat", NOISE)


def raf():
    preview = saved(noise(8), "JPEG", exif=exif())
    tags = struct.pack(">I4H", 1, 0x100, 4, 30, 50)
    places = (108, len(preview), 108 + len(preview), 12, 120 + len(preview), len(NOISE))
    head = b"FUJIFILMCCD-RAW 0201FF383501".ljust(84, b"\0") + struct.pack(">6I", *places)
    return head + preview + tags + NOISE


def matroska(length=None):
    cluster = b"\x1f\x43\xb6\x75" + (0x4000 | len(NOISE)).to_bytes(2) + NOISE
    stated = (1 << 56 | len(cluster) if length is None else length).to_bytes(8)
    return b"\x1a\x45\xdf\xa3\x87\x42\x82\x84webm\x18\x53\x80\x67" + stated + cluster


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def sevenzipped(members):
    buffer = io.BytesIO()
    with py7zr.SevenZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(data, name)
    return buffer.getvalue()


def windows_zip(*entries, deflate64=False):
    """Each entry is a name in bytes, content, and perhaps an extra field and another local name."""
    body = directory = b""
    for name, data, *more in entries:
        extra, local = (*more, *(b"", name)[len(more) :])
        deflater = inflate64.Deflater()
        packed = deflater.deflate(data) + deflater.flush() if deflate64 else data
        sizes = (zlib.crc32(data), len(packed), len(data))
        fields = struct.pack("<5H3I", 21, 0, 9 * deflate64, 0, 33, *sizes)
        places = struct.pack("<HH10xI", len(name), len(extra), len(body))
        directory += b"PK\1\2\x14\0" + fields + places + name + extra
        body += b"PK\3\4" + fields + struct.pack("<HH", len(local), 0) + local + packed
    end = struct.pack("<4xHHII2x", len(entries), len(entries), len(directory), len(body))
    return body + directory + b"PK\5\6" + end


def unicode_path(written, name):
    field = struct.pack("<BI", 1, zlib.crc32(written)) + name.encode()
    return struct.pack("<HH", 0x7075, len(field)) + field


def streamed_zip():
    class Pipe(io.BytesIO):
        def seek(self, *_):
            raise OSError

    with zipfile.ZipFile(pipe := Pipe(), "w") as archive:
        archive.writestr("inner.zip", samples.zipped({"a": "b"}))
        archive.writestr("noise", NOISE)
    return pipe.getvalue()


def ole(streams):
    """Each stream is padded to 4,096 bytes or more, so that none needs the table of small ones."""
    sizes = {name: max(4096, len(data)) for name, data in streams.items()}
    counts = [-(-size // 512) for size in sizes.values()]
    folders = len(streams) // 4 + 1
    tables = -(-(sum(counts) + folders) // 127)
    chain, free = [0xFFFFFFFD] * tables, 0xFFFFFFFF
    chain += [*range(tables + 1, tables + folders), 0xFFFFFFFE]

    def entry(name, kind, right, child, start, size):
        label = name.encode("utf-16-le")
        fields = (label, len(label) + 2, kind, 1, free, right, child, start, size)
        return struct.pack("<64sHBB3I36xIQ", *fields)

    directory, body = entry("Root Entry", 5, free, 1, 0xFFFFFFFE, 0), b""
    for number, ((name, data), count) in enumerate(zip(streams.items(), counts, strict=True), 1):
        right = number + 1 if number < len(streams) else free
        directory += entry(name, 2, right, free, len(chain), sizes[name])
        chain += [*range(len(chain) + 1, len(chain) + count), 0xFFFFFFFE]
        body += data.ljust(512 * count, b"\0")
    fields = (62, 3, 0xFFFE, 9, 6, tables, tables, 4096, 0xFFFFFFFE, 0, 0xFFFFFFFE, 0)
    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H10x2I4x5I", *fields)
    head += struct.pack(f"<{tables}I", *range(tables))
    table = struct.pack(f"<{len(chain)}I", *chain).ljust(512 * tables, b"\xff")
    return head.ljust(512, b"\xff") + table + directory.ljust(512 * folders, b"\0") + body


def xls(key=b""):
    records = [(0x809, bytes(16)), *[(0x2F, key)] * bool(key), *[(0x85, bytes(10))] * 2, (10, b"")]
    return ole({"Workbook": b"".join(struct.pack("<HH", k, len(d)) + d for k, d in records)})


def _rar4():
    def block(kind, flags, fields):
        header = struct.pack("<BHH", kind, flags, 7 + len(fields)) + fields
        return struct.pack("<H", zlib.crc32(header) & 0xFFFF) + header

    member = block(0x74, 0x8000, struct.pack("<I21x", len(NOISE))) + NOISE
    return b"Rar!\x1a\7\0" + block(0x73, 0, bytes(6)) + member + block(0x7B, 0, b"")


def _rar5():
    def block(fields):
        header = bytes([len(fields)]) + fields
        return struct.pack("<I", zlib.crc32(header)) + header

    return b"Rar!\x1a\7\1\0" + block(b"\1\0\0") + block(b"\2\2\xb8\x17") + NOISE + block(b"\5\0\0")


def _sqlite():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE t AS SELECT ?", [NOISE])
        return database.serialize()


def _fits():
    cards = {"SIMPLE": "T", "BITPIX": 16, "NAXIS": 2, "NAXIS1": 40, "NAXIS2": 72}
    header = "".join(f"{key:<8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    return header.ljust(2880).encode() + bytes(5760)


def _filled(layout, *values):
    """A header, and noise up to 3,000 bytes in all."""
    header = struct.pack(layout, *values)
    return header + NOISE[len(header) :]


def _packets(*starts):
    return b"".join(start + NOISE[:184] for start in starts)


_ASF, _MXF = bytes.fromhex("3026b2758e66cf11"), bytes.fromhex("060e2b34020501010d01020101020400")
_DICOM = b"DICM\2\0\x10\0UI\x14\x001.2.840.10008.1.2.1\0\xe0\x7f\x10\0OW\0\0"
WHOLE = {
    "wav": wav,
    "rf64": rf64,
    "w64": lambda: _filled("<16sQ", b"riff\x2e\x91\xcf\x11", 3000),
    "avi": lambda: chunk(b"RIFF", b"AVI " + bytes(40)) + chunk(b"RIFF", b"AVIX" + NOISE),
    "aiff": aiff,
    "djvu": lambda: b"AT&T" + chunk(b"FORM", b"DJVU" + NOISE, ">"),
    "au": au,
    "caf": caf,
    "dsf": lambda: _filled("<4sQQ", b"DSD ", 28, 3000),
    "dff": lambda: _filled(">4sQ", b"FRM8", 2988),
    "ape": lambda: _filled("<4sH2x7I", b"MAC ", 3990, 52, 24, 4, 0, 2920, 0, 0),
    "wv": lambda: _filled("<4sIH2xIII", b"wvpk", 2992, 0x410, 99, 0, 99),
    "mid": lambda: chunk(b"MThd", b"\0\1\0\2\0\x60", ">") + chunk(b"MTrk", NOISE, ">") * 2,
    "flac": flac,
    "mp3": mp3,
    "mp2": lambda: (b"\xff\xfd\x84\0" + bytes(380)) * 23,
    "aac": lambda: (b"\xff\xf1\x50\x80\x20\x3f\xfc" + bytes(250)) * 23,
    "ogg": lambda: _packets(*(b"OggS\0" + bytes([n]) + bytes(20) + b"\1\xb8" for n in (2, 0, 4))),
    "mp4": mp4,
    "mkv": matroska,
    "streamed.mkv": lambda: matroska((1 << 57) - 1),
    "asf": lambda: _filled("<16sQ6x16sQ", _ASF, 30, b"\x36\x26\xb2\x75", 2970),
    "rm": lambda: _filled(">4sI10x4sI", b".RMF", 18, b"MDPR", 2982),
    "flv": lambda: b"FLV\1\5\0\0\0\x09\0\0\0\0\x09\0\x0b\xb8" + bytes(7) + NOISE + b"\0\0\x0b\xc3",
    "mxf": lambda: _MXF + b"\x58" + bytes(88) + _MXF[:4] + bytes(12) + b"\x82\x0b\xb8" + NOISE,
    "ts": lambda: _packets(*[b"G\x1f\xff\x10"] * 47),
    "mpg": lambda: b"\0\0\1\xba\x21" + bytes(7) + b"\0\0\1\xe0\x0b\xb8" + NOISE,
    "swf": lambda: _filled("<4sI", b"FWS\5", 3000),
    "png": lambda: saved(noise(), "PNG", exif=exif(), dpi=(300, 300)),
    "jpg": lambda: saved(noise(60), "JPEG", exif=exif()),
    "mpo": lambda: saved(noise(60), "MPO", save_all=True, append_images=[noise(60)]),
    "gif": lambda: saved(noise(), "GIF", save_all=True, append_images=[noise().rotate(90)]),
    "bmp": lambda: saved(noise(), "BMP"),
    "webp": lambda: saved(noise(), "WEBP", exif=exif()),
    "jp2": lambda: saved(noise(), "JPEG2000"),
    "j2k": lambda: saved(noise(), "JPEG2000", no_jp2=True),
    "tif": lambda: saved(noise(), "TIFF"),
    "dng": dng,
    "cr2": cr2,
    "cr3": cr3,
    "raf": raf,
    "heic": heif,
    "avif": lambda: heif(b"avif"),
    "dpx": dpx,
    "cin": lambda: _filled(">4s16xI", b"\x80\x2a\x5f\xd7", 3000),
    "psd": lambda: b"8BPS" + struct.pack(">H6xHIIHH14x", 1, 3, 20, 50, 8, 3) + NOISE,
    "ico": lambda: saved(noise(), "ICO", sizes=[(16, 16)]),
    "icns": lambda: _filled(">4sI", b"icns", 3000),
    "ppm": lambda: saved(noise(), "PPM"),
    "fits": _fits,
    "dcm": lambda: bytes(128) + _DICOM + struct.pack("<I", 3000) + NOISE,
    "emf": lambda: _filled("<I36x4s4xI", 1, b" EMF", 3000),
    "eps": lambda: _filled("<4sII16x", b"\xc5\xd0\xd3\xc6", 30, 2970),
    "icc": lambda: _filled(">I32x4s", 3000, b"acsp"),
    "ttf": lambda: _filled(">IH6x4s4xII48x", 1 << 16, 4, b"cmap", 76, 2924),
    "woff": lambda: _filled(">8sI", b"wOFFOTTO", 3000),
    "glb": lambda: _filled("<4sII", b"glTF", 2, 3000),
    "pdf": samples.pdf,
    "xls": xls,
    "docx": samples.docx,
    "chm": lambda: _filled("<4sII84xQQ", b"ITSF", 3, 96, 0x1FE, 3000),
    "pst": lambda: _filled("<4s4x2sH172xQ", b"!BDN", b"SM", 23, 3000),
    "sqlite": _sqlite,
    "dbf": lambda: _filled("<4sIHH20x11sc", b"\3\x60\1\1", 29, 100, 100, b"NAME", b"C"),
    "shp": lambda: _filled(">I20xI4s", 9994, 1500, b"\xe8\3"),
    "las": lambda: _filled("<4s20xBB70xI4xBHI", b"LASF", 1, 2, 200, 1, 28, 100),
    "h5": lambda: _filled("<8sBB18xQ", b"\x89HDF\r\n\x1a\n", 2, 8, 3000),
    "elf": lambda: _filled("<40sQ10xHH", b"\x7fELF\2\1\1", 2936, 64, 1),
    "exe": lambda: _filled("<60sI4s2xH32xII", b"MZ", 64, b"PE", 1, 2000, 1000),
    "zip": lambda: windows_zip((b"inner.zip", samples.zipped({"a": "b"})), (b"n\x82", NOISE)),
    "streamed.zip": streamed_zip,
    "deflate64.zip": lambda: windows_zip((b"a", NOISE, unicode_path(b"a", "é")), deflate64=True),
    "7z": lambda: sevenzipped({"a": NOISE}),
    "rar": _rar4,
    "rar5": _rar5,
    "cab": lambda: _filled("<8sI", b"MSCF", 3000),
    "xz": lambda: lzma.compress(NOISE),
    "tar": lambda: tarred({"a" * 120: NOISE, "b": NOISE})[: 17 * 512],
    "a": lambda: b"!<arch>\n" + b"a".ljust(48) + b"3000      `\n" + NOISE,
    "warc": lambda: b"WARC/1.0\r\nContent-Length: 3000\r\n\r\n" + NOISE + b"\r\n\r\n",
}
