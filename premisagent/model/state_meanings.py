"""What each word for a file's condition means, and what to do about it."""

import difflib
import re
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Meaning:
    name: str
    exit_code: int
    """What one such file makes a run exit with."""
    meaning: str
    advice: str = "Nothing."


MEANINGS = (
    Meaning("new", 0, "It was described for the first time."),
    Meaning(
        "ok",
        0,
        "It is as recorded. `scan` goes by its size and times, and `verify` by every byte.",
    ),
    Meaning(
        "moved",
        0,
        "A recorded file has a new path, and its record has followed it.",
        "Nothing, if the move was meant.",
    ),
    Meaning(
        "changed",
        1,
        "It has other bytes and another modification time: someone wrote to it.",
        "If that was meant, `premisagent accept FILE --reason WHY`. "
        "If not, `premisagent repair FILE --from REPLICA`.",
    ),
    Meaning(
        "corrupt",
        1,
        "It has other bytes although nobody seems to have written to it, or it does not have the "
        "checksum that it was delivered with. This points to failing storage or a bad transfer.",
        "`premisagent repair PATH --from REPLICA`, or ask the sender for it again. "
        "Have the storage looked at.",
    ),
    Meaning(
        "missing",
        1,
        "It has a record, and is gone.",
        "Put it back, or `premisagent repair PATH --from REPLICA`. "
        "If it was removed on purpose, `premisagent forget FILE --reason WHY`.",
    ),
    Meaning(
        "bad-record",
        1,
        "Its sidecar is damaged or disagrees with the catalog's copy, or its signature fails.",
        "`premisagent reindex PATH --prefer catalog`; for a signature, `premisagent sign`.",
    ),
    Meaning(
        "unreadable",
        3,
        "A permission or disk error, on the file, its folder or its sidecar, prevented the check.",
        "Ask the administrator to restore access, then `premisagent scan PATH`.",
    ),
    Meaning(
        "unstable",
        3,
        "It kept changing while it was read, so it was not checked.",
        "`premisagent scan PATH`, when the writing has ended.",
    ),
    Meaning("skipped", 0, "It is a link, device, pipe or socket, with no content of its own."),
    Meaning(
        "accepted",
        0,
        "A change was meant, so the file got a new version; the old one stays in its record. "
        "JSON counts it as new.",
    ),
    Meaning("forgotten", 0, "It was given up. Its record stays, and `show` still finds it."),
    Meaning(
        "unchecked",
        3,
        "No problem is known, but it has not been read on this very storage, as after a copy or a "
        "restore. From `inspect`, which then exits 0, it means that no validator could judge it.",
        "`premisagent verify PATH`.",
    ),
    Meaning(
        "overdue",
        3,
        "Its last check is older than --stale-after, which is by default a year.",
        "`premisagent verify PATH`.",
    ),
    Meaning(
        "unrecorded",
        0,
        "It arrived after the last scan, so there is no checksum to compare it with.",
        "`premisagent scan PATH`.",
    ),
    Meaning(
        "excluded",
        0,
        "It has a record, but --exclude or .premisignore keeps it from being checked.",
        "Change the patterns, or `premisagent forget FILE --reason WHY`.",
    ),
    Meaning(
        "offline",
        3,
        "A folder that held recorded files is absent or empty, as when a disk is not mounted. "
        "Nothing in it is called missing. A file on tape that was left unread is offline too.",
        "Mount the storage or recall the file, and run again.",
    ),
    Meaning("valid", 0, "`inspect` found that it keeps the rules of its format."),
    Meaning(
        "invalid",
        1,
        "It breaks the rules of its format. Only `inspect`, and a scan that finds it, exit 1.",
        "Ask its maker for a sound copy, put that in its place, and `premisagent accept` it.",
    ),
    Meaning(
        "cut-short",
        0,
        "It ends before the length that it states, as after a transfer that broke off.",
        "Ask the sender for it again, put that in its place, and `premisagent accept` it.",
    ),
    Meaning(
        "infected",
        1,
        "A virus check found something in it.",
        "Remove it and `premisagent forget` it, or to keep it `premisagent accept` it by name.",
    ),
)


def states_named(text: str) -> tuple[Meaning, ...]:
    word = re.sub(r"[\s_]+", "-", text.strip().lower())
    return MEANINGS if word in ("state", "states") else tuple(m for m in MEANINGS if m.name == word)


def nearest_state(text: str) -> str | None:
    names = [each.name for each in MEANINGS]
    return next(iter(difflib.get_close_matches(text.strip().lower(), names, 1, 0.8)), None)
