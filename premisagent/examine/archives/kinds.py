"""Tell which files are archives, and of what kind."""

import os
import re

from premisagent.examine.examined_file import ExaminedFile
from premisagent.model.facts import Match

_BY_PUID = {
    "x-fmt/263": "zip",
    "x-fmt/265": "tar",
    "x-fmt/266": "gzip",
    "x-fmt/268": "bzip2",
    "fmt/1098": "xz",
    "fmt/484": "7z",
}
_BY_START = {
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "7z": re.compile(rb"7z\xbc\xaf\x27\x1c"),
    "gzip": re.compile(rb"\x1f\x8b\x08[\0-\x1f]"),
    "bzip2": re.compile(rb"BZh[1-9]1AY&SY"),
    "tar": re.compile(rb"(?s).{257}ustar[\0 ]"),
}
_DOCUMENT_TYPES = re.compile(r"officedocument|opendocument|macroenabled|epub", re.IGNORECASE)
_DOCUMENT_CLASSES = re.compile(r"Word Processor|Spreadsheet|Presentation|Page Description")


def archive_kind(examined: ExaminedFile, matches: list[Match]) -> str | None:
    certain = [match for match in matches if match.format.puid and not match.format.guessed]
    if kind := next(filter(None, (_BY_PUID.get(match.format.puid) for match in certain)), None):
        return kind
    head = os.pread(examined.descriptor, 264, 0)
    if head.startswith(b"PK\3\4"):
        # WACZ, JAR, SIARD, KMZ and many more are ZIP files with a PUID of their own.
        is_document = any(
            _DOCUMENT_TYPES.search(match.mime) or _DOCUMENT_CLASSES.search(match.category)
            for match in certain
        )
        return None if is_document else "zip"
    if certain:
        return None
    # PRONOM no longer knows an archive that was cut short, and that must not go unsaid.
    return next((kind for kind, start in _BY_START.items() if start.match(head)), None)
