"""Try the password with which Excel encrypts a workbook that is only protected against changes.

Excel tries it before it asks for one, so such a file opens for anyone.
"""

import io
import struct
import zipfile

from premisagent.examine.formats.source import Source

_PASSWORD = "VelvetSweatshop"
_LARGEST_DECRYPTED = 128 << 20
_MOST_ROUNDS = 1_000_000
"""Excel hashes a password 100,000 times, and a file may ask for billions."""


def decrypted_workbook(source: Source) -> bytes | None:
    """Return an encrypted OOXML package, or nothing if it is too large; None if it is locked."""
    from msoffcrypto.format.ooxml import OOXMLFile

    try:
        package = OOXMLFile(source.file)
        if package.type not in ("agile", "standard"):
            return None
        if package.info.get("spinValue", 0) > _MOST_ROUNDS:
            return None
        package.load_key(password=_PASSWORD, verify_password=True)
    except Exception:  # another password, a certificate, a rights server, or damage
        return None
    if source.size > _LARGEST_DECRYPTED:
        return b""
    package.decrypt(decrypted := io.BytesIO())
    with zipfile.ZipFile(decrypted) as archive:
        # Word and PowerPoint do not try it.
        is_workbook = any(name.startswith("xl/") for name in archive.namelist())
    return decrypted.getvalue() if is_workbook else None


def opens_xls(record: bytes) -> bool:
    """Tell whether it opens a workbook with this FilePass record, in any of three schemes."""
    from msoffcrypto.method.rc4 import DocumentRC4
    from msoffcrypto.method.rc4_cryptoapi import DocumentRC4CryptoAPI
    from msoffcrypto.method.xor_obfuscation import DocumentXOR

    try:
        if len(record) == 4 or record.startswith(b"\0\0"):  # Excel 95 has no field for the scheme
            return bool(DocumentXOR.verifypw(_PASSWORD, int.from_bytes(record[-2:], "little")))
        if record.startswith(b"\1\0\1\0\1\0"):
            return bool(
                DocumentRC4.verifypw(_PASSWORD, *struct.unpack_from("16s16s16s", record, 6))
            )
        header, key_bits = struct.unpack_from("<I16xI", record, 10)
        salt, verifier, digest = struct.unpack_from("4x16s16s4x20s", record, 14 + header)
        return bool(
            DocumentRC4CryptoAPI.verifypw(_PASSWORD, salt, key_bits or 40, verifier, digest)
        )
    except (struct.error, ValueError):
        return False
