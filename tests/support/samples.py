"""Small, valid files of common formats. `python -m tests.support.samples` remakes testdata/."""

import io
import struct
import wave
import zipfile
import zlib
from pathlib import Path

PDFA_XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:pdfaid="http://www.aiim.org/pdfa/ns/id/">'
    b"<pdfaid:part>1</pdfaid:part><pdfaid:conformance>B</pdfaid:conformance>"
    b"</rdf:Description></rdf:RDF></x:xmpmeta>"
)


def text(words="Minutes of the meeting"):
    return f"{words}\n".encode()


def table(words="first"):
    return f"box,title\n1,{words}\n".encode()


def xml(words="Finding aid"):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<note>{words}</note>\n'.encode()


def png(pixels=bytes(range(0, 256, 4)), width=8):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    rows = [pixels[at : at + width] for at in range(0, len(pixels) - width + 1, width)]
    header = struct.pack(">IIBBBBB", width, len(rows), 8, 0, 0, 0, 0)
    data = zlib.compress(b"".join(b"\0" + row for row in rows))
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b"")
    )


def tiff_header(width, height):
    """The start of an uncompressed greyscale TIFF; `width * height` bytes must follow."""
    tags = {256: width, 257: height, 258: 8, 259: 1, 262: 1, 273: 110, 278: height}
    tags[279] = width * height
    short = (258, 259, 262)
    entries = (struct.pack("<HHII", t, 3 if t in short else 4, 1, v) for t, v in tags.items())
    return b"II*\0\x08\0\0\0" + struct.pack("<H", len(tags)) + b"".join(entries) + bytes(4)


def tiff(pixels=bytes(range(0, 256, 4)), width=8):
    return tiff_header(width, len(pixels) // width) + pixels


def wav(frames=bytes(range(256)) * 4):
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(frames)
    return buffer.getvalue()


def pdf(words="A letter", streams=()):
    content = b"BT /F1 18 Tf 72 720 Td (%s) Tj ET" % words.encode()
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 5 0 R "
        b"/Resources << /Font << /F1 4 0 R >> >> >>",
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
        *(b"<< /Length %d >>\nstream\n%s\nendstream" % (len(s), s) for s in (content, *streams)),
    ]
    out, offsets = bytearray(b"%PDF-1.4\n"), []
    for number, body in enumerate(objects, 1):
        offsets.append(len(out))
        out += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    start, size = len(out), len(objects) + 1
    out += b"xref\n0 %d\n0000000000 65535 f \n" % size
    out += b"".join(b"%010d 00000 n \n" % offset for offset in offsets)
    out += b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (size, start)
    return bytes(out)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            kind = zipfile.ZIP_STORED if name == "mimetype" else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name, (2020, 1, 1, 0, 0, 0)), data, kind)
    return buffer.getvalue()


def stored_between(archive, filling):
    """Return a ZIP file with a long member before and after the others."""
    with zipfile.ZipFile(io.BytesIO(archive)) as old, io.BytesIO() as result:
        with zipfile.ZipFile(result, "w") as new:
            new.writestr("before.bin", filling)
            for name in old.namelist():
                new.writestr(name, old.read(name))
            new.writestr("after.bin", filling)
        return result.getvalue()


def docx(words="A report", more=None):
    schemas = "http://schemas.openxmlformats.org"
    kind = "application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"
    return zipped(
        {
            "[Content_Types].xml": f'<Types xmlns="{schemas}/package/2006/content-types">'
            '<Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Override PartName="/word/document.xml" ContentType="{kind}"/></Types>',
            "_rels/.rels": f'<Relationships xmlns="{schemas}/package/2006/relationships">'
            f'<Relationship Id="r1" Target="word/document.xml" '
            f'Type="{schemas}/officeDocument/2006/relationships/officeDocument"/></Relationships>',
            "word/document.xml": f'<document xmlns="{schemas}/wordprocessingml/2006/main">'
            f"<body><p><r><t>{words}</t></r></p></body></document>",
            **(more or {}),
        }
    )


TESTDATA = {
    "letter.pdf": pdf,
    "minutes.txt": text,
    "report.docx": docx,
    "box1/finding-aid.xml": xml,
    "box1/photograph.tif": tiff,
    "box1/thumbnail.png": png,
    "box1/interview.wav": wav,
}

if __name__ == "__main__":
    for name, make in TESTDATA.items():
        path = Path("testdata", name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(make())
