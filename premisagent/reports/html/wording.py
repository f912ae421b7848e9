"""Names, numbers, times and commands, as the page shows them."""

import os
import re
import shlex
from dataclasses import dataclass
from datetime import UTC, datetime

from premisagent.model import paths
from premisagent.model.text import printable

# Marks with no width, which a browser obeys or hides. Joiners stay: Persian and emoji need them.
_UNSEEN = re.compile("[\u061c\u200b\u200e\u200f\u2060\ufeff\ufffe\uffff]")
_LONGEST = 300
_DIGEST = re.compile(r"\b([0-9a-f]{12})[0-9a-f]{20,}\b")


def escaped(text: str | bytes) -> str:
    return _UNSEEN.sub(lambda match: rf"\u{ord(match[0]):04x}", printable(text))


def visible(text: str | bytes) -> str:
    """Return untrusted text with nothing hidden in it, cut in the middle if it is very long."""
    shown = escaped(text)
    if len(shown) > _LONGEST:
        return f"{shown[: _LONGEST // 2]}…{shown[-_LONGEST // 2 :]}"
    return shown


def abridged(detail: str) -> str:
    """Return a finding's detail with only as much of each digest as tells two apart."""
    return _DIGEST.sub(r"\1…", detail)


def quoted(word: str | bytes) -> str:
    """Return a word that a shell reads back as the same bytes, and that is visible throughout."""
    text = os.fsdecode(word)
    if escaped(text) == text:
        return shlex.quote(text)
    # Octal, since shells disagree on how many hexadecimal digits an escape takes.
    spelled = (
        chr(byte) if 0x20 <= byte < 0x7F and byte not in b"'\\" else rf"\{byte:03o}"
        for byte in os.fsencode(text)
    )
    return f"$'{''.join(spelled)}'"


@dataclass(frozen=True)
class Commands:
    """Spells commands that can be pasted into a shell in any folder."""

    root: bytes
    scope: bytes
    flags: tuple[str | bytes, ...] = ()

    def line(self, command: str, *more: str, path: str | bytes | None = None) -> str:
        target = paths.absolute(self.root, self.scope if path is None else os.fsencode(path))
        return " ".join(map(quoted, ("premisagent", command, target, *more, *self.flags)))


def day(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC)
    return f"{moment.day} {moment:%B %Y}"


def minute(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M}"


def share(part: float, whole: float) -> str:
    """Return a percentage that never rounds some to none, or nearly all to all."""
    percent = 100 * part / whole if whole else 0
    if 0 < percent < 1:
        return "<1%"
    return ">99%" if 99 < percent < 100 else f"{percent:.0f}%"


def listed(phrases: list[str]) -> str:
    *others, last = phrases
    return f"{', '.join(others)} and {last}" if others else last
