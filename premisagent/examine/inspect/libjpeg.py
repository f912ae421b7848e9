"""Tell what a message from libjpeg means for the file."""

import re

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.inspect.no_verdict import OUT_OF_MEMORY, UncheckedError

_BEYOND_IT = re.compile(
    r"Unsupported (JPEG|color)|not (supported|implemented)|subsampling|Maximum supported"
    r"|lossless|Empty JPEG image|12-bit",
    re.IGNORECASE,
)
# Cameras and scanners write these, and decoders pass over them.
_QUIRKS = re.compile(r"JFIF revision|Invalid SOS parameters|Adobe color transform|bad ICC marker")


def error_for(message: str) -> InvalidError | UncheckedError:
    message = re.sub(r"^\w+\(\): ", "", message)
    if re.search("Insufficient memory|Memory allocation|Backing store", message):
        return UncheckedError(OUT_OF_MEMORY)
    if _BEYOND_IT.search(message):
        return UncheckedError(f"this kind of JPEG cannot be decoded here: {message}")
    if _QUIRKS.search(message):
        return UncheckedError(f"a harmless oddity hides whatever else may be wrong: {message}")
    if "Premature end of JPEG file" in message:
        return InvalidError("it is cut short: the JPEG data has no end marker")
    return InvalidError(message)
