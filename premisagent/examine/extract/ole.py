"""Extract the properties of OLE2 files: older Office formats, and newer ones when encrypted."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import olefile

from premisagent.examine.extract.findings import OPENING, Findings

NAME, VERSION = "olefile", olefile.__version__

_SUMMARY, _DOCUMENT_SUMMARY = "\x05SummaryInformation", "\x05DocumentSummaryInformation"
_CODE_PAGE, _SLIDES, _CREATED, _PAGES, _APPLICATION = 1, 7, 12, 14, 18
_MACRO_STORAGES = {"macros", "_vba_project_cur", "_vba_project", "vba"}
_EXCEL_PASSWORD, _EXCEL_SHEET, _EXCEL_END = 0x2F, 0x85, 0x0A
_POWERPOINT_ENCRYPTED = struct.pack("<I", 0xF3D1C4DF)
_POWERPOINT_MACROS = struct.pack("<HHI", 2, 0x400, 12)
_LARGEST_STREAM = 256 << 20


def extract(file: BinaryIO, found: Findings) -> None:
    ole: Any = olefile.OleFileIO(file)

    def stream(name: str) -> bytes:
        there = ole.exists(name) and ole.get_size(name) <= _LARGEST_STREAM
        return bytes(ole.openstream(name).read()) if there else b""

    word = stream("WordDocument")
    excel = list(_excel_records(stream("Workbook") or stream("Book")))
    if (
        ole.exists("EncryptedPackage")
        or (len(word) > 11 and word[11] & 1)
        or any(kind == _EXCEL_PASSWORD for kind, _ in excel)
        or stream("Current User")[12:16] == _POWERPOINT_ENCRYPTED
    ):
        found.add_inhibitor("a password is needed to open it", OPENING)
        return
    if len(word) > 11 and word[11] & 8:
        found.add_inhibitor("a password is needed to change it", ("mod",))
    summary = ole.getproperties(_SUMMARY, convert_time=True) if ole.exists(_SUMMARY) else {}
    if isinstance(name := summary.get(_APPLICATION), bytes):
        page = {10000: "mac_roman", -535: "utf-8", 65001: "utf-8"}.get(
            summary.get(_CODE_PAGE, 0), "cp1252"
        )
        found.add_application(name.decode(page, "replace"))
    found.set_created(f"{summary.get(_CREATED)}Z")  # a FILETIME is in UTC
    slides = stream("PowerPoint Document")
    if word or excel or slides:
        storages = {part.lower() for path in ole.listdir(storages=True) for part in path}
        sheets = [data[5:6] for kind, data in excel if kind == _EXCEL_SHEET]
        # An Excel 4 macro sheet is of type 1. PowerPoint keeps its project inside its stream.
        _, has_record, after = slides.partition(_POWERPOINT_MACROS)
        macros = (
            storages & _MACRO_STORAGES or b"\1" in sheets or (has_record and after[4:5] == b"\1")
        )
        more = ole.getproperties(_DOCUMENT_SUMMARY) if ole.exists(_DOCUMENT_SUMMARY) else {}
        found.add_properties(
            hasMacros=bool(macros),
            pageCount=_count(summary.get(_PAGES)) if word else None,
            sheetCount=len(sheets) or None,
            slideCount=_count(more.get(_SLIDES)) if slides else None,
        )
    for _, issue in ole.parsing_issues:
        found.add_complaint(str(issue))


def _count(value: object) -> int | None:
    return value if isinstance(value, int) and value > 0 else None


def _excel_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the records that describe the workbook as a whole."""
    at = 0
    while at + 4 <= len(data):
        kind, length = struct.unpack_from("<HH", data, at)
        if kind in (_EXCEL_END, 0):
            return
        yield kind, data[at + 4 : at + 4 + min(length, 8)]
        at += 4 + length
