"""Read lists with the name first and digests after it: SFV, and rhash with several algorithms."""

import re

from premisagent.manifests.claims import (
    BASE64,
    Manifest,
    is_digest,
    is_hex_or_base64,
    resembles_digest,
)

Line = tuple[int, str]
_MOST_COLUMNS = 40
# rhash writes TTH and AICH in base32, and Tiger with 48 digits.
_COLUMN = re.compile(rf"[0-9a-f]{{48}}|[a-z2-7]{{32}}|[a-z2-7]{{39}}|{BASE64}", re.I | re.ASCII)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", ";"))


def read_name_first(manifest: Manifest, lines: list[Line]) -> bool:
    """Add the lines if all of them end in the same columns, and tell whether they do."""
    entries = [line for _, line in lines if not is_comment(line)]
    if not entries or all(resembles_digest(line.split()[0]) for line in entries):
        return False
    widths = _widths(entries[0])
    for line in entries:
        own = _widths(line)
        while widths and own[: len(widths)] != widths:
            widths.pop()
    last_words = entries[0].split()[-len(widths) :] if widths else []
    if not any(map(is_hex_or_base64, last_words)):
        return False
    manifest.has_spare_columns = len(widths) > 1
    for number, line in lines:
        if _widths(line)[: len(widths)] == widths:
            _add(manifest, number, line, len(widths))
    return True


def _widths(line: str) -> list[int]:
    """Return the widths of the digests that a line ends in, from the last one backwards."""
    widths = []
    for word in reversed(line.rsplit(None, _MOST_COLUMNS)[1:]):
        if not (is_digest(word) or _COLUMN.fullmatch(word)):
            break
        widths.append(len(word))
    return widths


def _add(manifest: Manifest, number: int, line: str, columns: int) -> None:
    name, *values = line.rsplit(None, columns)
    # White space at either end may be padding, or part of the name.
    padded = line[: line.index(values[0], len(name))]
    with_spaces = (each for each in (padded[:-1], padded[:-2]) if len(each) > len(name))
    first, *others = dict.fromkeys((name.lstrip().removesuffix(":"), name, *with_spaces))
    more = {"other_names": tuple(others), "if_present": is_comment(line)}
    for column, value in enumerate(values):
        if is_hex_or_base64(value):
            manifest.add(number, first, value, None, column=column, **more)
