"""Decode every audio and video stream with ffmpeg."""

import re

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.inspect.no_verdict import OUT_OF_MEMORY, RetryError, UncheckedError
from premisagent.examine.inspect.programs.run import Subject, lines_of, run
from premisagent.model.inspection import FILE_PLACEHOLDER, Family

NAME = COMMAND = "ffmpeg"
INSTALL = "install the package ffmpeg"
FAMILIES = (Family.AUDIOVISUAL, Family.FLAC, Family.AIFF)
VERSION_ARGUMENTS = ("-version",)
ARGUMENTS = (
    *("-nostdin", "-v", "error", "-xerror", "-progress", "pipe:1", "-threads", "1"),
    *("-protocol_whitelist", "file", "-err_detect", "crccheck", "-i", FILE_PLACEHOLDER),
    *("-map", "0:v?", "-map", "0:a?", "-filter_threads", "1", "-f", "null", "-"),
)
_SOURCE = re.compile(r"\[([^]@]+) @ 0x[0-9a-f]+\] ")
_CANNOT_DECODE = re.compile(
    r"Decoder \(codec .*\) not found|no decoder found|not (yet )?(implemented|supported)"
    r"|patches welcome|does not contain any stream|Unknown decoder|not on whitelist",
    re.IGNORECASE,
)
_NOT_RECOGNISED = "Invalid data found when processing input"


def validate(program: str, _family: Family, subject: Subject) -> list[str]:
    """Judge by its words, as it exits 0 on a wrong FFV1 checksum and on a cut Matroska file."""
    ended = run((program, *ARGUMENTS), subject, output_is_progress=True)
    # What the null muxer says about time stamps is about the output.
    lines = [line for line in lines_of(ended.errors) if not line.startswith("[null @")]
    said = [
        _SOURCE.sub(r"\1: ", line).removeprefix("the file: ")
        for line in lines
        if not line.startswith("Last message repeated")
    ]
    if any("Cannot allocate memory" in line for line in said):
        raise UncheckedError(OUT_OF_MEMORY)
    if lacking := [line for line in said if _CANNOT_DECODE.search(line)]:
        raise UncheckedError(f"this ffmpeg cannot decode it: {lacking[0]}")
    if said == [_NOT_RECOGNISED]:
        raise UncheckedError("ffmpeg does not recognise its format")
    is_about_the_file = any(map(_SOURCE.match, lines)) or "corrupt" in str(said)
    if ended.code not in (0, 1) and not is_about_the_file:
        raise RetryError(f"ffmpeg ended with exit code {ended.code}", *said)
    if said:
        raise InvalidError(*said)
    if ended.code:
        raise RetryError("ffmpeg failed without a word about the file")
    return []
