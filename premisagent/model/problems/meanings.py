"""The one table of what each cause and each word for a file means, and of what to do about it.

In its texts, `[one|many]` goes by the number of files, and `{detail}`, `{path}` and `{where}` are
a problem's detail, its path below the root, and its whole path.
"""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from premisagent.model.problems.causes import Cause


class Target(Enum):
    """The path that a step's command is given."""

    ALL = auto()
    """The one file, or the narrowest folder that has them all."""
    EACH = auto()
    """All by name, so that a decision holds for no other. If there are too many, their folder."""
    FIRST = auto()
    """The first of them: the step is taken file by file."""
    ROOT = auto()


@dataclass(frozen=True)
class Step:
    words: str
    command: str
    """With its flags. Capitals stand for what only the user knows."""
    target: Target = Target.ALL
    if_writable: bool | None = None
    """Set if it is only for storage that can be written to, or only for storage that cannot."""


@dataclass(frozen=True)
class Meaning:
    title: str
    """Alerts are told apart by it, so a doubt that gets another is alerted again."""
    exit_code: int
    """What one such file or error makes a run exit with."""
    meaning: str
    steps: tuple[Step, ...] = ()
    clause: str = "{detail}"
    """For the report's first sentence; that of a finding follows the number of files."""
    line: str = "{detail}"
    """For an error, before its steps."""


def _do(words: str, command: str, target: Target = Target.ALL) -> tuple[Step, ...]:
    return (Step(words, command, target),)


def _restore(words: str, target: Target, flags: str = "") -> tuple[Step, ...]:
    return (
        Step(words, f"repair --from REPLICA {flags}", target, if_writable=True),
        Step("Once you have uploaded [it|them] from a good copy", "scan", if_writable=False),
    )


_EACH, _FIRST, _ROOT = Target.EACH, Target.FIRST, Target.ROOT
_RESTORE = _restore("To restore [it|them] from a copy", _EACH, "--keep-edits")
_ACCEPT = "accept --reason WHY --only change"
_REPLACE = _do("Once you have replaced [it|the first] with a sound copy", _ACCEPT, _FIRST)
_CHECK = _do("To check", "verify")
_DESCRIBE = _do("To describe the files", "scan")
_SIGN = "sign --key KEY"
_MOVE_RECORDS = _do("To keep all records on other storage", "relocate --to DIR", _ROOT)
_RECALLED = "Recall the files, or restore them from their archive class; after that"
_UNTRUSTED = "[file|files] had no trusted signature"
_UNWRITTEN = "[sidecar|sidecars] could not be written"

OF_FILES: Mapping[str, Meaning] = {
    "new": Meaning("New", 0, "It was described for the first time."),
    "ok": Meaning(
        "Intact",
        0,
        "It is as recorded. `scan` goes by its size and times, and `verify` by every byte.",
    ),
    Cause.MOVED: Meaning(
        "Moved", 0, "A recorded file has a new path, and its record has followed it."
    ),
    Cause.CHANGED: Meaning(
        "Changed",
        1,
        "It has other bytes and another modification time: someone wrote to it.",
        _do("If [that was|all were] meant", _ACCEPT, _EACH) + _restore("To undo [it|one]", _FIRST),
        "[file|files] had been changed",
    ),
    Cause.CORRUPT: Meaning(
        "Corrupt",
        1,
        "It has other bytes although nobody seems to have written to it, or it does not have the "
        "checksum that it was delivered with. This points to failing storage or a bad transfer: "
        "have the storage looked at, or ask the sender for it again.",
        _RESTORE,
        "[file was|files were] corrupt",
    ),
    Cause.MISSING: Meaning(
        "Missing",
        1,
        "It has a record, and is gone.",
        _RESTORE + _do("If [it was|they were] removed on purpose", "forget --reason WHY", _EACH),
        "[file was|files were] missing",
    ),
    Cause.BAD_RECORD: Meaning(
        "Damaged record",
        1,
        "Its sidecar is damaged, or disagrees with the catalog's copy of the record.",
        _do("To use the catalog's copy", "reindex --prefer catalog"),
        "[record was|records were] damaged",
    ),
    Cause.UNREADABLE: Meaning(
        "Unreadable",
        3,
        "A permission or disk error, on the file, its folder or its sidecar, prevented the check. "
        "An administrator can restore access.",
        _do("Once [it|they] can be read", "scan"),
        "[file or folder|files or folders] could not be read",
    ),
    Cause.UNSTABLE: Meaning(
        "Unstable",
        3,
        "It kept changing while it was read, so it was not checked.",
        _do("Once the writing has ended", "scan"),
        "[file|files] kept changing",
    ),
    Cause.SKIPPED: Meaning(
        "Skipped", 0, "It is a link, device, pipe or socket, with no content of its own."
    ),
    "accepted": Meaning(
        "Accepted",
        0,
        "A change was meant, so the file got a new version; the old one stays in its record. "
        "JSON counts it as new.",
    ),
    "forgotten": Meaning(
        "Given up", 0, "It was given up. Its record stays, and `show` still finds it."
    ),
    "unchecked": Meaning(
        "Unchecked",
        3,
        "No problem is known, but it has not been read on this very storage, as after a copy or a "
        "restore. From `inspect`, which then exits 0, it means that no validator could judge it.",
        _CHECK,
    ),
    Cause.OVERDUE: Meaning(
        "Overdue",
        3,
        "Its last check is older than --stale-after, which is by default a year.",
        _CHECK,
        line="overdue: {detail}",
    ),
    Cause.UNRECORDED: Meaning(
        "Not yet recorded",
        0,
        "It arrived after the last scan, so there is no checksum to compare it with.",
        _DESCRIBE,
    ),
    "excluded": Meaning(
        "Excluded",
        0,
        "It has a record, but --exclude or .premisignore keeps it from being checked.",
        _do("Once the patterns are changed", "scan") + _do("To give it up", "forget --reason WHY"),
    ),
    Cause.OFFLINE: Meaning(
        "Storage offline",
        3,
        "A folder that held recorded files is absent or empty, as when a disk is not mounted. "
        "Nothing in it is called missing.",
        (
            Step("Once it is mounted", "scan"),
            Step("If it is lost", "repair --force --from REPLICA", if_writable=True),
            Step("To give its files up", "forget --force --reason WHY"),
        ),
        "storage was offline",
        "storage offline: {where} had recorded files, and now it is absent or empty, as when a "
        "disk is not mounted",
    ),
    "valid": Meaning("Valid", 0, "`inspect` found that it keeps the rules of its format."),
    Cause.INVALID: Meaning(
        "Invalid",
        1,
        "It breaks the rules of its format. Only `inspect`, and a scan that finds it, exit 1. "
        "Ask its maker for a sound copy.",
        _REPLACE,
    ),
    Cause.CUT_SHORT: Meaning(
        "Cut short",
        0,
        "It ends before the length that it states, as after a transfer that broke off. Once a "
        "validator has judged it, it counts as invalid. Ask the sender for it again.",
        _REPLACE,
    ),
    Cause.INFECTED: Meaning(
        "Infected",
        1,
        "A virus check found something in it.",
        _do("Once you have removed [it|one]", "forget --reason WHY", _FIRST)
        + _do("Once you have accepted a clean copy", "inspect --clamd SOCKET", _FIRST)
        + _do("To keep [it|one] all the same", "accept --reason WHY --only virus", _FIRST),
        "a virus was found",
        "infected: {path}: {detail}",
    ),
}

MEANINGS: Mapping[str, Meaning] = {
    **OF_FILES,
    "uninspected": Meaning(
        "Not inspected", 0, "No validator has seen it yet.", _do("To inspect", "inspect")
    ),
    Cause.DIGESTS_DISAGREE: Meaning(
        "Checksums disagree",
        1,
        "It fits one recorded checksum and not another, so no copy can fit them all.",
        _do(
            "Where digests disagree, once the right bytes are in place",
            "accept --force --reason WHY --only change",
            _FIRST,
        ),
        "[file was|files were] corrupt",
    ),
    Cause.LISTED_BUT_GIVEN_UP: Meaning(
        "Given up", 1, "`import` found it in a list, although it is gone and was given up."
    ),
    Cause.NO_USABLE_RECORD: Meaning(
        "No usable record",
        1,
        "What has its sidecar's name is no usable record, and the catalog has no copy.",
        _do(
            "If that is a file of your own, rename it; if it is a damaged sidecar, restore it, or "
            "delete it to have the file described anew; after that",
            "scan",
            _ROOT,
        ),
        "[record was|records were] damaged",
    ),
    Cause.SIDECAR_NAME_SHARED: Meaning(
        "Shared sidecar",
        1,
        "Two names differ only in a way that the storage of the sidecars ignores.",
        _do("Once you have renamed one of the two", "scan", _ROOT) + _MOVE_RECORDS,
        "[file|files] had another's sidecar",
    ),
    Cause.UNTRUSTED: Meaning(
        "No trusted signature",
        1,
        "None of the keys that `verify --trust` was given has signed these bytes.",
        _do("To sign what you trust", _SIGN, _EACH),
        _UNTRUSTED,
    ),
    Cause.UNTRUSTED_UNRECORDED: Meaning(
        "No record to sign",
        1,
        "`verify --trust` found a file that has no record, and so no signature.",
        _do("If [it belongs|they belong] here", "scan") + _do("After that", _SIGN, _EACH),
        _UNTRUSTED,
    ),
    Cause.SIDECAR_NOT_WRITTEN: Meaning(
        "Sidecar not written",
        3,
        "The disk is full, or the folder may not be written to.",
        _do("Once there is space and writing is allowed", "scan") + _MOVE_RECORDS,
        _UNWRITTEN,
    ),
    Cause.SIDECAR_TOO_LARGE: Meaning(
        "Sidecar too large",
        3,
        "So much was added to the record that its sidecar could not be read again.",
        _do("Once you have taken some of what was added out", "scan"),
        _UNWRITTEN,
    ),
    Cause.SIDECAR_NAME_REFUSED: Meaning(
        "Sidecar's name refused",
        3,
        "The storage does not allow its sidecar's name, or has another file of that name.",
        _do("Once you have renamed the file", "scan", _ROOT) + _MOVE_RECORDS,
        _UNWRITTEN,
    ),
    Cause.UNREACHABLE: Meaning(
        "Storage offline",
        3,
        "The storage did not answer, so nothing is known of its files.",
        _do("Once it answers", "verify"),
        "the bucket did not answer",
    ),
    Cause.INVALID_PACKAGE: Meaning(
        "Invalid package",
        1,
        "`import` found that a bag or an OCFL object breaks its rules.",
        _do("Once it is mended", "import")
        + _do("To keep it", "accept --reason WHY --only package"),
        "a package was invalid",
        "invalid package: {detail}",
    ),
    Cause.NO_RECORDS: Meaning(
        "No records",
        3,
        "No file at this path has been described.",
        _DESCRIBE,
        "no file here has a record",
    ),
    Cause.ALL_EXCLUDED: Meaning(
        "All excluded",
        3,
        "Patterns keep every recorded file at this path from being checked.",
        _do("Once --exclude or .premisignore is changed", "scan"),
    ),
    Cause.NOT_SCANNED: Meaning(
        "Not fully scanned",
        3,
        "No whole scan has been made on this storage, so there may be files without a record.",
        _do("To look for them", "scan"),
        "no run has been through all the files",
    ),
    **{
        cause: Meaning(
            f"Unfinished {command}",
            3,
            f"A {command} failed, was stopped or was killed, and has not been run again.",
            _do("To finish it", command),
            f"a {command} has not finished",
            f"a {command} has not finished: {{detail}}",
        )
        for cause, command in ((Cause.SCAN_UNFINISHED, "scan"), (Cause.VERIFY_UNFINISHED, "verify"))
    },
    Cause.NEVER_CHECKED: Meaning(
        "Never checked", 3, "It has not been read to its end since it came to be here.", _CHECK
    ),
    Cause.CHECKED_ELSEWHERE: Meaning(
        "Never checked",
        3,
        "The catalog was copied or restored with the files, and its checks are of the originals.",
        _CHECK,
    ),
    Cause.CHECKED_IN_FUTURE: Meaning(
        "Wrong clock",
        3,
        "A check that is dated in the future says nothing of when it was made.",
        _do("Once the clock is right", "verify"),
    ),
    Cause.TOUCHED: Meaning(
        "Touched",
        3,
        "Other files have taken the place of those that were checked, as when an editor saves one, "
        "or when they are copied without their times.",
        _do("To see whether they have changed", "scan"),
    ),
    Cause.FILES_ABSENT: Meaning(
        "Files not found",
        3,
        "Files that were checked have since been moved or removed, or their storage is away.",
        _do("Once their storage is there", "scan"),
    ),
    Cause.OLDER_CATALOG: Meaning(
        "Older catalog",
        3,
        "The catalog was put back to a time before it found a problem, so its checks do not count.",
        _do("To look at the files again", "scan"),
    ),
    Cause.STUB_UNREAD: Meaning(
        "Offline files",
        3,
        "A recorded file is on tape or in an archive class, and was left unread.",
        _do(_RECALLED, "verify --no-skip-offline"),
    ),
    Cause.STUB_UNRECORDED: Meaning(
        "Offline files",
        3,
        "A new file is on tape or in an archive class, and was left without a record.",
        _do(_RECALLED, "scan --no-skip-offline"),
    ),
    Cause.RECORDS_IN_OCFL: Meaning(
        "Records inside OCFL",
        3,
        "Extra files make OCFL invalid, so nothing more is recorded there.",
        _do("To move them outside it", "relocate --to DIR", _ROOT),
        "the records are inside OCFL, where nothing more can be recorded",
    ),
    Cause.CATALOG_DAMAGED: Meaning(
        "Catalog damaged",
        3,
        "The catalog is gone or cannot be read. The sidecars have the records too.",
        _do("To rebuild it", "reindex", _ROOT),
    ),
    Cause.RECORDS_UNWRITABLE: Meaning(
        "Records out of reach", 3, "The state folder or the catalog cannot be read or written."
    ),
    Cause.NO_VIRUS_SCANNER: Meaning(
        "No virus scanner", 3, "clamd did not answer, so files were not checked for viruses."
    ),
    Cause.STOPPED: Meaning("Stopped", 3, "A signal ended the run. What was done is kept."),
    Cause.BUSY: Meaning("Already running", 4, "The same command is running on this collection."),
    Cause.USAGE: Meaning("Wrong usage", 2, "An argument, a setting or an input file is wrong."),
    Cause.FAILED: Meaning("Failed", 3, "The work is not complete; the error says why."),
    Cause.NOTICE: Meaning("Notice", 0, "Something has happened to the records themselves."),
}


def words_named(text: str) -> list[str]:
    """Return the words of the table that someone means: one, all `states`, or all `causes`."""
    word = re.sub(r"[\s_]+", "-", text.strip().lower())
    groups: dict[str, Iterable[str]] = {
        "state": OF_FILES,
        "states": OF_FILES,
        "cause": Cause,
        "causes": Cause,
    }
    return [str(each) for each in groups.get(word, [word]) if each in MEANINGS]


def nearest_word(text: str) -> str | None:
    return next(iter(difflib.get_close_matches(text.strip().lower(), MEANINGS, 1, 0.8)), None)


def for_number(text: str, files: int) -> str:
    """Return a text of the table with each `[one|many]` chosen."""
    return re.sub(r"\[(.*?)\|(.*?)\]", r"\1" if files == 1 else r"\2", text)
