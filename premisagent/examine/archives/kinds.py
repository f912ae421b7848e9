"""Tell which files are archives, and of what kind."""

import os
import re

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.formats.sniff import HEAD, FileType, sniff
from premisagent.model.facts import Match

_BY_PUID = {
    "x-fmt/263": FileType.ZIP,
    "x-fmt/265": FileType.TAR,
    "x-fmt/266": FileType.GZIP,
    "x-fmt/268": FileType.BZIP2,
    "fmt/1098": FileType.XZ,
    "fmt/484": FileType.SEVENZIP,
}
_DOCUMENT_TYPES = re.compile(r"officedocument|opendocument|macroenabled|epub", re.IGNORECASE)
_DOCUMENT_CLASSES = re.compile(r"Word Processor|Spreadsheet|Presentation|Page Description")


def archive_kind(examined: ExaminedFile, matches: list[Match]) -> FileType | None:
    certain = [match for match in matches if match.format.puid and not match.format.guessed]
    if kind := next(filter(None, (_BY_PUID.get(match.format.puid) for match in certain)), None):
        return kind
    kind = sniff(os.pread(examined.descriptor, HEAD, 0))
    if kind is FileType.ZIP:
        # WACZ, JAR, SIARD, KMZ and many more are ZIP files with a PUID of their own.
        is_document = any(
            _DOCUMENT_TYPES.search(match.mime) or _DOCUMENT_CLASSES.search(match.category)
            for match in certain
        )
        return None if is_document else FileType.ZIP
    # PRONOM no longer knows an archive that was cut short, and that must not go unsaid.
    return kind if not certain and kind in _BY_PUID.values() else None
