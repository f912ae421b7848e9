"""Signature files for siegfried, made from those that are compiled into pygfried."""

import zlib
from functools import cache

from premisagent.examine.identify import signature_files

LOCAL_ID = "archivematica-fmt/2"
DISK_IMAGE = b"ADSEGMENTEDFILE\0\1\0\0\0\2\0\0\0" + bytes(40)


@cache
def with_local_formats():
    return next(data for data in signature_files.built_in() if LOCAL_ID.encode() in data)


def packed(data):
    return b"sf\0\xff\1\x0b" + zlib.compress(data, 1, -zlib.MAX_WBITS)
