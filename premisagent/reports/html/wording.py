"""Names, numbers and times, as the pages show them."""

from datetime import UTC, datetime

from premisagent.model.problems.meanings import MEANINGS
from premisagent.model.standing import ListedVerdict
from premisagent.model.text import escaped

_LONGEST = 300

LABELS = {word: each.title for word, each in MEANINGS.items()}
VERDICT_LABELS = {each: LABELS[each] for each in ListedVerdict} | {
    ListedVerdict.UNCHECKED: "No verdict"
}
TONES = (
    {word: {0: "none", 1: "bad"}.get(each.exit_code, "warn") for word, each in MEANINGS.items()}
    | dict.fromkeys(("ok", "valid", "success"), "good")
    | dict.fromkeys(("invalid", "cut-short", "warning"), "warn")
    | {"fail": "bad"}
)
"""The colour of each word of the table of meanings, and of an event's outcome."""


def visible(text: str | bytes) -> str:
    """Return untrusted text with nothing hidden in it, cut in the middle if it is very long."""
    shown = escaped(text)
    if len(shown) > _LONGEST:
        return f"{shown[: _LONGEST // 2]}…{shown[-_LONGEST // 2 :]}"
    return shown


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
