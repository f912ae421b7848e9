"""Extract the properties of OLE2 files: older Office formats, and newer ones when encrypted."""

import struct
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

import olefile

from premisagent.examine.extract import default_password, zip_based
from premisagent.examine.extract.traits_builder import OPENING, TraitsBuilder
from premisagent.examine.formats.source import PIECE, Source

NAME, VERSION = "olefile", olefile.__version__

_SUMMARY, _DOCUMENT_SUMMARY = "\x05SummaryInformation", "\x05DocumentSummaryInformation"
_CODE_PAGE, _SLIDES, _CREATED, _PAGES, _APPLICATION = 1, 7, 12, 14, 18
_ENCODINGS = {10000: "mac_roman", -535: "utf-8", 65001: "utf-8"}
_MACRO_STORAGES = {"macros", "_vba_project_cur", "_vba_project", "vba"}
_EXCEL_PASSWORD, _EXCEL_SHEET, _EXCEL_END = 0x2F, 0x85, 0x0A
_POWERPOINT = "PowerPoint Document"
_POWERPOINT_ENCRYPTED = struct.pack("<I", 0xF3D1C4DF)
_POWERPOINT_MACROS = struct.pack("<HHI", 2, 0x400, 12)
_WORKBOOK_HEAD = 256 << 20
_MOST_ENTRIES = 100_000


def extract(source: Source, found: TraitsBuilder) -> None:
    ole = _opened(source.file)
    if ole.exists("EncryptedPackage"):
        _encrypted_package(source, found)
        return
    word = _head(ole, "WordDocument", 12)
    workbook = _head(ole, "Workbook" if ole.exists("Workbook") else "Book", _WORKBOOK_HEAD)
    excel = list(_excel_records(workbook))
    excel_key = next((data for kind, data in excel if kind == _EXCEL_PASSWORD), None)
    if (
        (len(word) > 11 and word[11] & 1)
        or (excel_key is not None and not default_password.opens_xls(excel_key))
        or _head(ole, "Current User", 16)[12:] == _POWERPOINT_ENCRYPTED
    ):
        found.add_inhibitor("a password is needed to open it", OPENING)
        return
    if len(word) > 11 and word[11] & 8:
        found.add_inhibitor("a password is needed to change it", ("mod",))
    summary = ole.getproperties(_SUMMARY, convert_time=True) if ole.exists(_SUMMARY) else {}
    if isinstance(name := summary.get(_APPLICATION), bytes):
        page = _ENCODINGS.get(summary.get(_CODE_PAGE, 0), "cp1252")
        found.add_application(name.decode(page, "replace"))
    found.set_created(f"{summary.get(_CREATED)}Z")  # a FILETIME is in UTC
    slides = ole.exists(_POWERPOINT)
    if word or excel or slides:
        storages = {part.lower() for path in ole.listdir(storages=True) for part in path}
        sheets = [data[5:6] for kind, data in excel if kind == _EXCEL_SHEET]
        # An Excel 4 macro sheet is of type 1, which cannot be seen if the records are encrypted.
        in_sheets = b"\1" in sheets if excel_key is None else None
        macros = bool(storages & _MACRO_STORAGES) or _has_powerpoint_macros(ole) or in_sheets
        more = ole.getproperties(_DOCUMENT_SUMMARY) if ole.exists(_DOCUMENT_SUMMARY) else {}
        found.add_properties(
            hasMacros=macros,
            pageCount=_count(summary.get(_PAGES)) if word else None,
            sheetCount=len(sheets) or None,
            slideCount=_count(more.get(_SLIDES)) if slides else None,
        )
    if ole.parsing_issues:
        found.add_complaint("parts of its OLE2 structure are damaged or irregular")


def _opened(file: BinaryIO) -> Any:
    """Open it with room for olefile's recursion: some programs write a storage as a long chain."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _MOST_ENTRIES))
    try:
        return olefile.OleFileIO(file)
    finally:
        sys.setrecursionlimit(limit)


def _encrypted_package(source: Source, found: TraitsBuilder) -> None:
    package = default_password.decrypted_workbook(source)
    if package is None:
        found.add_inhibitor("a password is needed to open it", OPENING)
    elif package:
        zip_based.extract(Source(package), found)


def _pieces(ole: Any, name: str) -> Iterator[bytes]:
    """Yield a stream a little at a time; olefile would hold all of it in memory."""
    if not ole.exists(name) or ole.get_type(name) != olefile.STGTY_STREAM:
        return
    left = ole.get_size(name)
    if left <= PIECE:
        yield ole.openstream(name).read()
        return
    (entry,) = (each for each in ole.root.kids if each.name.lower() == name.lower())
    sector = entry.isectStart
    for _ in range(len(ole.fat)):
        if left <= 0 or sector >= len(ole.fat):
            return
        ole.fp.seek((sector + 1) * ole.sectorsize)
        yield ole.fp.read(min(left, ole.sectorsize))
        sector, left = ole.fat[sector], left - ole.sectorsize


def _head(ole: Any, name: str, length: int) -> bytes:
    data = bytearray()
    for piece in _pieces(ole, name):
        data += piece
        if len(data) >= length:
            break
    return bytes(data[:length])


def _has_powerpoint_macros(ole: Any) -> bool:
    """Tell whether there is a macro project, which PowerPoint keeps inside its stream."""
    data = b""
    for piece in _pieces(ole, _POWERPOINT):
        data = data[-12:] + piece
        _, has_record, after = data.partition(_POWERPOINT_MACROS)
        if has_record and len(after) > 4:
            return after[4] == 1
    return False


def _count(value: object) -> int | None:
    return value if isinstance(value, int) and value > 0 else None


def _excel_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the records that describe the workbook as a whole."""
    at = 0
    while at + 4 <= len(data):
        kind, length = struct.unpack_from("<HH", data, at)
        if kind in (_EXCEL_END, 0):
            return
        yield kind, data[at + 4 : at + 4 + (length if kind == _EXCEL_PASSWORD else min(length, 8))]
        at += 4 + length
