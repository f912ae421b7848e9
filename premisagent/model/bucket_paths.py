"""Paths in a bucket, such as `s3://bucket/box/a.tif`, and the keys that they stand for.

A key may have parts that no folder could be named: nothing between two slashes, `.` and `..`. In a
path they are `(empty)`, `(dot)` and `(dot-dot)`, and a part that really has such a name gains one
more pair of brackets. So each key has one path, and none leads out of the folder for sidecars.
"""

import re
from urllib.parse import quote, quote_from_bytes, unquote, unquote_to_bytes

SCHEME = b"s3://"
_STAND_INS = {b"": b"(empty)", b".": b"(dot)", b"..": b"(dot-dot)"}
_ORIGINALS = {name: part for part, name in _STAND_INS.items()}
_LIKE_A_STAND_IN = re.compile(rb"\(+(?:empty|dot|dot-dot)\)+")
_VERSION = "?versionId="


def is_bucket(path: bytes | str) -> bool:
    """Tell whether a path is in a bucket, and not on a file system."""
    return path[:5].lower() == (SCHEME if isinstance(path, bytes) else "s3://")


def name_of(part: bytes) -> bytes:
    """Return the name of what is between two slashes of a key."""
    if part in _STAND_INS:
        return _STAND_INS[part]
    return b"(%s)" % part if _LIKE_A_STAND_IN.fullmatch(part) else part


def _part_of(name: bytes) -> bytes:
    if name in _ORIGINALS:
        return _ORIGINALS[name]
    inner = name[1:-1]
    return inner if _LIKE_A_STAND_IN.fullmatch(name) and _LIKE_A_STAND_IN.fullmatch(inner) else name


def bucket_and_path(absolute: bytes) -> tuple[bytes, bytes]:
    bucket, _, path = absolute[len(SCHEME) :].partition(b"/")
    return bucket, path


def key_of(path: bytes) -> bytes:
    """`path` is from the top of the bucket."""
    return b"/".join(map(_part_of, path.split(b"/"))) if b"(" in path else path


def as_typed(given: bytes) -> bytes:
    """Return the path that a person means, who may type a key or a path, and a slash at its end."""
    bucket, *parts = given[len(SCHEME) :].removesuffix(b"/").split(b"/")
    return SCHEME + b"/".join((bucket, *(_STAND_INS.get(part, part) for part in parts)))


def address_of(absolute: bytes) -> bytes:
    """Return a path as other tools would have it: with the object's own key."""
    bucket, path = bucket_and_path(absolute)
    return SCHEME + bucket + b"/" + key_of(path) if path else absolute


def path_at(address: bytes) -> bytes:
    """The reverse of `address_of`, for an object."""
    bucket, key = bucket_and_path(address)
    return SCHEME + b"/".join((bucket, *map(name_of, key.split(b"/"))))


def uri_of(absolute: bytes, version: str = "") -> str:
    uri = "s3://" + quote_from_bytes(address_of(absolute)[len(SCHEME) :])
    return uri + _VERSION + quote(version, safe="") if version else uri


def path_in(uri: str) -> bytes:
    return path_at(unquote_to_bytes(uri.partition(_VERSION)[0]))


def version_in(uri: str) -> str:
    return unquote(uri.partition(_VERSION)[2])
