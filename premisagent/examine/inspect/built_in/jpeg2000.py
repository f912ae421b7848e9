"""Check a JPEG 2000 file's boxes and codestream markers with jpylyzer."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from jpylyzer import jpylyzer

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.no_verdict import OUT_OF_MEMORY, UncheckedError

_HIGH_THROUGHPUT = 0x40
_CUT = {"foundEOCMarker", "foundNextTilePartOrEOC"}


def validate(source: Source) -> list[str]:
    head = source.file.read(24)
    if sniff(head) is FileType.JPEG_2000_CODESTREAM:
        kind = "jhc" if head[6:7] and head[6] & _HIGH_THROUGHPUT else "j2c"
    else:
        kind = "jph" if head[20:] == b"jph " else "jp2"
    report = jpylyzer.checkOneFile(f"/proc/self/fd/{source.file.fileno()}", kind)
    if report.findtext("statusInfo/success") != "True":
        if "memory" in report.findtext("statusInfo/failureMessage", ""):
            raise UncheckedError(OUT_OF_MEMORY)
        raise UncheckedError("jpylyzer broke down on it, which says nothing about the file")
    if report.findtext("isValid") == "True":
        return []
    failed = list(_failed(report.find("tests"), ""))
    if head[20:] == b"jpx ":
        failed = [each for each in failed if _CUT & {each[1]} or "Codestream" in each[1]]
        if not failed:
            raise UncheckedError("it is JPX, which allows more than jpylyzer knows")
    said = [
        f"it fails the test {test}" + f" in its {_words(box)}" * bool(box) for box, test in failed
    ]
    if any(test == "foundEOCMarker" for _, test in failed):
        said.insert(0, "it is cut short or damaged: its codestream does not reach an end marker")
    raise InvalidError(*said or ["jpylyzer finds it not valid"])


def _failed(tests: Element, box: str) -> Iterator[tuple[str, str]]:
    for test in tests:
        if len(test):
            yield from _failed(test, test.tag)
        elif test.text == "False":
            yield box, test.tag


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", " ", name).lower()
