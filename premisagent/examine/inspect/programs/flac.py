"""Test a FLAC file's frames and its MD5 of the sound with `flac -t`."""

import re

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.inspect.no_verdict import RetryError
from premisagent.examine.inspect.programs.run import Subject, lines_of, run
from premisagent.model.inspection import FILE_PLACEHOLDER, Family

NAME = COMMAND = "flac"
INSTALL = "install the package flac"
FAMILIES = (Family.FLAC,)
VERSION_ARGUMENTS = ("--version",)
ARGUMENTS = ("--test", "--silent", FILE_PLACEHOLDER)
_ABOUT_THE_FILE = re.compile(r"inspected[.\w]*: [* ]*(.*)")


def validate(program: str, _family: Family, subject: Subject) -> list[str]:
    ended = run((program, *ARGUMENTS), subject)
    lines = lines_of(ended.errors)
    said = [match[1] for match in map(_ABOUT_THE_FILE.match, lines) if match]
    if ended.code == 1 and said:
        raise InvalidError(*said)
    if ended.code:
        raise RetryError(f"flac ended with exit code {ended.code}", *lines)
    return said
