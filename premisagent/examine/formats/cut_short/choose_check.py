"""Choose the check that tells whether a file is cut short. A scan runs it before the extractor."""

from collections.abc import Callable, Iterable

from premisagent.examine.formats.cut_short import headers
from premisagent.examine.formats.sniff import FileType, is_text, sniff
from premisagent.examine.formats.source import Source

_MAY_START_AS_TEXT = (FileType.PDF, FileType.WARC, FileType.AR, FileType.FITS, FileType.NETPBM)
_DISC_IMAGES = frozenset({"fmt/468", "fmt/1739", "fmt/1741", "fmt/1757"})


def length_check(head: bytes, puids: Iterable[str] = ()) -> Callable[[Source], None] | None:
    """Return the check for a missing end that suits a file, if there is one."""
    if not _DISC_IMAGES.isdisjoint(puids):  # their first 32 KiB may hold anything
        return headers.iso9660
    kind = sniff(head)
    return kind.check if kind.check and (kind in _MAY_START_AS_TEXT or not is_text(head)) else None
