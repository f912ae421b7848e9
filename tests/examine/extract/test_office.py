"""Office files: Excel's own password, parts past a library's limits, and plain messages."""

import hashlib
import io
import struct
import sys

import pytest
from cryptography.hazmat.decrepit.ciphers.algorithms import ARC4
from cryptography.hazmat.primitives.ciphers import Cipher
from msoffcrypto.format.ooxml import OOXMLFile

from tests.support import format_samples as made
from tests.support import samples
from tests.support.extracting import extracted

DEFAULT = "VelvetSweatshop"
SALT = VERIFIER = bytes(range(16))


def locks(found):
    return [each.note for each in found.traits.inhibitors]


@pytest.mark.parametrize(
    ("password", "part", "sheets"),
    [
        (DEFAULT, "xl/workbook.xml", "2"),
        ("p", "xl/workbook.xml", "-"),
        (DEFAULT, "word/a.xml", "-"),
    ],
)
def test_only_excel_opens_a_package_with_its_default_password(password, part, sheets):
    parts = {part: "<w><sheet/><sheet/></w>"}
    padding = {"a": made.NOISE, "b": made.NOISE}
    OOXMLFile(io.BytesIO(samples.docx(more=parts | padding))).encrypt(password, out := io.BytesIO())
    found = extracted(out.getvalue())
    assert (found.get("sheetCount"), found.notes) == (sheets, [])
    assert locks(found) == ["a password is needed to open it"] * (sheets == "-")


def encrypted(key, digest):
    return Cipher(ARC4(key), None).encryptor().update(VERIFIER + digest(VERIFIER).digest())


def rc4(password):
    short = hashlib.md5(password.encode("utf-16-le")).digest()[:5]
    key = hashlib.md5(hashlib.md5((short + SALT) * 16).digest()[:5] + bytes(4)).digest()
    return b"\1\0\1\0\1\0" + SALT + encrypted(key, hashlib.md5)


def crypto_api(password):
    key = hashlib.sha1(hashlib.sha1(SALT + password.encode("utf-16-le")).digest() + bytes(4))
    secret = encrypted(key.digest()[:16], hashlib.sha1)
    header = struct.pack("<3HII8x3I12x", 1, 4, 2, 12, 32, 0x6801, 0x8004, 128)
    return header + struct.pack("<I16s16sI20s", 16, SALT, secret[:16], 20, secret[16:])


def xor(password):
    return struct.pack("<3H", 0, 0xB359, 0x9A0A if password == DEFAULT else 0xCF03)


@pytest.mark.parametrize("scheme", [rc4, crypto_api, xor])
def test_xls_with_the_default_password_is_not_locked(scheme):
    found = extracted(made.xls(scheme(DEFAULT)))
    assert (locks(found), found.get("sheetCount hasMacros")) == ([], "2 -")
    assert locks(extracted(made.xls(scheme("secret")))) == ["a password is needed to open it"]


def test_presentation_with_a_large_part_has_its_slides_counted():
    kind = "application/vnd.oasis.opendocument.presentation"
    parts = {
        "mimetype": kind,
        "META-INF/manifest.xml": f'<m><file-entry full-path="/" media-type="{kind}"/></m>',
        "content.xml": "<c>" + f"<page>{'x' * (3 << 20)}</page>" * 3 + "</c>",
    }
    assert extracted(samples.zipped(parts)).get("slideCount") == "3"


def test_streams_are_read_in_pieces():
    macros = struct.pack("<HHI4xB", 2, 0x400, 12, 1)
    data = made.ole({"PowerPoint Document": bytes((2 << 20) - 5) + macros})
    assert extracted(data).get("hasMacros") == "true"


def test_storage_written_as_one_long_chain():
    streams = {f"s{n}": b"" for n in range(sys.getrecursionlimit())} | {"WordDocument": b"a"}
    found = extracted(made.ole(streams))
    assert (found.get("hasMacros"), found.notes) == ("false", [])


@pytest.mark.parametrize(
    ("data", "mime", "note"),
    [
        (samples.docx(more={"docProps/app.xml": "<a>"}), "", "its XML is not well-formed"),
        (
            made.xls()[:30] + b"\xff" * 8000,
            "",
            "it is damaged, or of a variant that cannot be read",
        ),
        (
            b"%PDF-1.4\nnothing\n%%EOF\n",
            "application/pdf",
            "it is damaged: its structure cannot be read",
        ),
        (
            made.WHOLE["7z"]()[:-9] + bytes(9),
            "",
            "it is damaged, or of a variant that cannot be read",
        ),
        (
            samples.png().replace(b"IDATx", b"IDATy"),
            "",
            "it is damaged: the IDAT chunk at byte 33 does not match its checksum",
        ),
    ],
    ids=["xml", "ole", "pdf", "7z", "png"],
)
def test_damage_is_told_in_plain_words(data, mime, note):
    assert extracted(data, mime).notes == [note]
