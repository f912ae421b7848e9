"""Decode a JPEG file with `jpeginfo -c`."""

import re

from premisagent.examine.inspect.libjpeg import error_for
from premisagent.examine.inspect.no_verdict import RetryError
from premisagent.examine.inspect.programs.run import Subject, lines_of, run
from premisagent.model.inspection import FILE_PLACEHOLDER, Family

NAME = COMMAND = "jpeginfo"
INSTALL = "install the package jpeginfo"
FAMILIES = (Family.JPEG,)
VERSION_ARGUMENTS = ("--version",)
ARGUMENTS = ("-c", FILE_PLACEHOLDER)
# Before version 1.7 the status is in brackets, and comes after the message.
_STATUS = re.compile(r"(?:\s\d+\s+([A-Z][^\[]*))?\[(WARNING|ERROR)\]|\b(WARNING|ERROR)\b(.*)")


def validate(program: str, _family: Family, subject: Subject) -> list[str]:
    ended = run((program, *ARGUMENTS), subject)
    line = " ".join(lines_of(ended.output))
    if status := _STATUS.search(line):
        raise error_for((status[1] or status[4] or "it cannot be decoded").strip())
    if ended.code or not re.search(r"\bOK\]?$", line):
        raise RetryError(f"jpeginfo gave no verdict (exit code {ended.code})")
    return []
