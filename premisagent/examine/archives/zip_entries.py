"""What an entry in a ZIP file's directory means."""

import stat
import zipfile

_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_METHODS = {1: "Shrink", 6: "Implode", 9: "Deflate64", 93: "Zstandard", 95: "xz", 98: "PPMd"}
_UTF8, _UNIX = 0x800, 3


def name_of(entry: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 without the flag, and CP437 is hardly ever valid UTF-8."""
    try:
        return (
            entry.filename if entry.flag_bits & _UTF8 else entry.filename.encode("cp437").decode()
        )
    except UnicodeError:
        return entry.filename


def is_file(entry: zipfile.ZipInfo) -> bool:
    is_link = entry.create_system == _UNIX and stat.S_ISLNK(entry.external_attr >> 16)
    return not (is_link or entry.filename.endswith("/"))


def check_readable(entry: zipfile.ZipInfo) -> None:
    if entry.flag_bits & 1:
        raise ValueError("it needs a password")
    if (code := entry.compress_type) not in _METHODS:
        method = _OTHER_METHODS.get(code, f"number {code}")
        raise ValueError(f"its compression method ({method}) is not supported")
