"""A problem, and every cause that one can have. JSON has these words, so none may change."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from premisagent.model.text import storable


class Cause(StrEnum):
    """`meanings.py` says what each means. Among those of findings, the gravest is first."""

    # Of findings.
    CORRUPT = "corrupt"
    DIGESTS_DISAGREE = "digests-disagree"
    MISSING = "missing"
    LISTED_BUT_GIVEN_UP = "listed-but-given-up"
    CHANGED = "changed"
    BAD_RECORD = "bad-record"
    NO_USABLE_RECORD = "no-usable-record"
    SIDECAR_NAME_SHARED = "sidecar-name-shared"
    UNTRUSTED = "untrusted"
    UNTRUSTED_UNRECORDED = "untrusted-unrecorded"
    UNREADABLE = "unreadable"
    SIDECAR_NOT_WRITTEN = "sidecar-not-written"
    SIDECAR_TOO_LARGE = "sidecar-too-large"
    SIDECAR_NAME_REFUSED = "sidecar-name-refused"
    UNSTABLE = "unstable"
    MOVED = "moved"
    SKIPPED = "skipped"
    # Of files that are faulty in themselves.
    INFECTED = "infected"
    INVALID = "invalid"
    CUT_SHORT = "cut-short"
    # Of doubts, which keep the checks from speaking for every file.
    OFFLINE = "offline"
    UNREACHABLE = "unreachable"
    INVALID_PACKAGE = "invalid-package"
    NO_RECORDS = "no-records"
    UNRECORDED = "unrecorded"
    ALL_EXCLUDED = "all-excluded"
    NOT_SCANNED = "not-scanned"
    SCAN_UNFINISHED = "scan-unfinished"
    VERIFY_UNFINISHED = "verify-unfinished"
    NEVER_CHECKED = "never-checked"
    CHECKED_ELSEWHERE = "checked-elsewhere"
    CHECKED_IN_FUTURE = "checked-in-future"
    OVERDUE = "overdue"
    TOUCHED = "touched"
    FILES_ABSENT = "files-absent"
    OLDER_CATALOG = "older-catalog"
    STUB_UNREAD = "stub-unread"
    STUB_UNRECORDED = "stub-unrecorded"
    RECORDS_IN_OCFL = "records-in-ocfl"
    # Of a command's own failure.
    CATALOG_DAMAGED = "catalog-damaged"
    RECORDS_UNWRITABLE = "records-unwritable"
    NO_VIRUS_SCANNER = "no-virus-scanner"
    STOPPED = "stopped"
    BUSY = "busy"
    USAGE = "usage"
    FAILED = "failed"
    NOTICE = "notice"


@dataclass(frozen=True, slots=True)
class Problem:
    cause: Cause
    path: str | None = None
    """Below the root, which is the empty one. Without a path there is no command to offer."""
    detail: str = ""


def failed(detail: str) -> Problem:
    """Return an error that has no narrower cause, and that says itself what to do."""
    return Problem(Cause.FAILED, None, detail)


def causes_in_json(errors: Iterable[Problem]) -> dict[str, list[dict[str, str | None]]]:
    """Return what JSON has beside a list of errors, whose words have the details."""
    causes = [{"cause": e.cause, "path": e.path and storable(e.path)} for e in errors]
    return {"error_causes": causes}
