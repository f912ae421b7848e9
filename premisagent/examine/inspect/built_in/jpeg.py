"""Decode a JPEG file with libjpeg-turbo, stopping at its first warning, which Pillow would hide."""

import mmap
import os
from typing import BinaryIO

from premisagent.examine.extract.findings import size_of
from premisagent.examine.inspect.answers import OUT_OF_MEMORY, InvalidError, UncheckedError
from premisagent.examine.inspect.libjpeg import error_for

# simplejpeg brings NumPy, whose BLAS would reserve memory and a thread for every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import simplejpeg


def validate(file: BinaryIO) -> list[str]:
    if not size_of(file):
        raise InvalidError("it is empty")
    try:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:
        raise UncheckedError(OUT_OF_MEMORY) from None
    with data:
        decode(data)
    return []


def decode(data: bytes | mmap.mmap) -> None:
    """At the smallest scale every coefficient is still read, and a gigapixel takes 16 MB."""
    try:
        simplejpeg.decode_jpeg(data, "GRAY", min_height=1, min_width=1, strict=True)
    except ValueError as error:
        message = str(error)
    else:
        return
    raise error_for(message)
