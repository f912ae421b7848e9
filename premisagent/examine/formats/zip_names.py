"""Work out the names in a ZIP file, which need not say what code page they are in."""

import re
import stat
import struct
import zipfile
import zlib

_UTF8_FLAG, _UNICODE_PATH, _DOS_FOLDER = 0x800, 0x7075, 0x10
_UNIX = 3
_DOS_AND_WINDOWS = (0, 6, 10, 11, 14)
_WESTERN = "cp437"
# Each code page with what ordinary names in it look like, as bytes. The first that fits is taken.
_CODE_PAGES = {
    # Accented letters stand among plain ones.
    _WESTERN: rb"(?:[\0-\x7f]|(?<=[A-Za-z])[\x80-\x9a\xa0-\xa5\xe1]{1,2}(?![\x80-\xff])"
    rb"|[\x80-\x9a\xa0-\xa5](?=[a-z]{2}|[A-Z]{2}| ))*+",
    # Kana, wide letters and punctuation, and the common kanji.
    "cp932": rb"(?:[\0-\x7f]|\x81[\x40-\x7e]|\x82[\x4f-\xf1]|[\x83\x88-\x98][\x40-\xfc])*+",
    "cp866": rb"(?:[\0-\x7f]|(?<![A-Za-z])[\x80-\xaf\xe0-\xf1\xfc]++(?![A-Za-z]))*+",
    "cp949": rb"(?:[\0-\x7f]|(?:[\xb0-\xc8][\xa1-\xfe]){2,}+)*+",
    "cp936": rb"(?:[\0-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])*+",
}
_ENOUGH_TO_GUESS = 64 << 10


def named_files(entries: list[zipfile.ZipInfo]) -> tuple[list[tuple[str, zipfile.ZipInfo]], str]:
    """Return the entries that are files with their names, and a warning if any name is a guess."""
    stated = [(_stated_name(entry), entry) for entry in entries]
    unknown = [_bytes_of(entry) for name, entry in stated if name is None]
    code_page = _guess_code_page(unknown)
    files, guessed = [], 0
    for certain, entry in stated:
        name = _bytes_of(entry).decode(code_page) if certain is None else certain
        # Only now, since in Japanese the second byte of a character may be that of a backslash.
        if entry.create_system in _DOS_AND_WINDOWS:
            name = name.replace("\\", "/")
        if _is_file(name, entry):
            files.append((name, entry))
            guessed += certain is None
    warning = (
        f"it does not say how {guessed:,} of its names are encoded; "
        f"code page {code_page.removeprefix('cp')} is a guess"
    )
    return files, warning if guessed else ""


def _bytes_of(entry: zipfile.ZipInfo) -> bytes:
    return entry.orig_filename.encode(_WESTERN)


def _stated_name(entry: zipfile.ZipInfo) -> str | None:
    if entry.flag_bits & _UTF8_FLAG:
        return entry.orig_filename
    written, extra = _bytes_of(entry), entry.extra
    spellings = [written]
    while len(extra) >= 4:
        kind, length = struct.unpack_from("<HH", extra)
        field, extra = extra[4 : 4 + length], extra[4 + length :]
        # The checksum shows if a program that does not know the field has renamed the entry.
        if kind == _UNICODE_PATH and field[:5] == struct.pack("<BI", 1, zlib.crc32(written)):
            spellings.insert(0, field[5:] or written)
    for spelling in spellings:
        try:
            # Many programs write UTF-8 without the flag, and little else is valid UTF-8.
            return spelling.decode()
        except UnicodeDecodeError:
            continue
    return None


def _guess_code_page(names: list[bytes]) -> str:
    joined = b"\n".join(names)
    sample = (
        joined[:_ENOUGH_TO_GUESS].rpartition(b"\n")[0] if len(joined) > _ENOUGH_TO_GUESS else joined
    )
    for code_page, ordinary in _CODE_PAGES.items():
        if re.fullmatch(ordinary, sample) and all(_is_valid(name, code_page) for name in names):
            return code_page
    return _WESTERN


def _is_valid(name: bytes, code_page: str) -> bool:
    try:
        name.decode(code_page)
    except UnicodeDecodeError:
        return False
    return True


def _is_file(name: str, entry: zipfile.ZipInfo) -> bool:
    if entry.create_system == _UNIX and stat.S_ISLNK(entry.external_attr >> 16):
        return False
    is_folder = name.endswith("\\") or entry.external_attr & _DOS_FOLDER
    return not (name.endswith("/") or (is_folder and entry.file_size == 0))
