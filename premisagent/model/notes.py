"""The sentences that records hold and that are read back: each is written and parsed here alone.

Sidecars and catalogs keep notes and details as text, and those formats are fixed. A name may hold
any words, so a sentence is known by its start or its layout, never by a search through it.
"""

import re
from collections.abc import Iterable, Iterator

from premisagent.model.problems.causes import Cause

# Fixity checks, and the details of findings.
DIGESTS_DISAGREE = "; another recorded digest fits"
MOVED_FROM = "; moved from "
RECOVERABLE = "; it may be recovered from "
_DIFFERENCE = re.compile(r"(?:^|; )([\w-]+) is ([0-9a-f]+), recorded ")
_LONG_DIGESTS = re.compile(r" is ([0-9a-f]{17,}), recorded ([0-9a-f]{17,})")
_DIGITS_SHOWN = 12

UNSIGNED = "it has no signature"
OTHER_KEY = "it is signed only by another key"
BAD_SIGNATURE = "its signature does not fit its bytes"
UNSIGNED_UNRECORDED = "it has no record, and so no signature"
GIVEN_UP = "it was given up, but "
BAD_SIDECAR = "its sidecar "
NO_COPY = "the catalog has no record of it, and "
GONE_WITH_BAD_SIDECAR = "the file is gone, and its sidecar "
SHARED = "it has the same sidecar name as "
UNWRITTEN = "its sidecar could not be written: "
TOO_LARGE = "it would be larger than the limit of "
NAME_TAKEN = "another file has its name, at least where letter case is ignored"
NAME_REFUSED = "the storage does not allow its name"
# As earlier releases left them in catalogs, and in alerts that are waiting.
_EARLIER_NO_COPY = "or delete it to have the file described anew"
_EARLIER_ERRORS = {
    "infected: ": Cause.INFECTED,
    "invalid package: ": Cause.INVALID_PACKAGE,
    "storage offline": Cause.OFFLINE,
    "overdue: ": Cause.OVERDUE,
}
_BY_START: dict[Cause, dict[tuple[str, ...], Cause]] = {
    Cause.MISSING: {(GIVEN_UP,): Cause.LISTED_BUT_GIVEN_UP},
    Cause.BAD_RECORD: {
        (UNSIGNED, OTHER_KEY, BAD_SIGNATURE): Cause.UNTRUSTED,
        (UNSIGNED_UNRECORDED,): Cause.UNTRUSTED_UNRECORDED,
        (NO_COPY, GONE_WITH_BAD_SIDECAR): Cause.NO_USABLE_RECORD,
        (SHARED,): Cause.SIDECAR_NAME_SHARED,
    },
    Cause.UNREADABLE: {
        (UNWRITTEN + TOO_LARGE,): Cause.SIDECAR_TOO_LARGE,
        (UNWRITTEN + NAME_TAKEN, UNWRITTEN + NAME_REFUSED): Cause.SIDECAR_NAME_REFUSED,
        (UNWRITTEN,): Cause.SIDECAR_NOT_WRITTEN,
    },
}


def cause_of(state: str, detail: str) -> Cause:
    """Return the cause of a finding, which the catalog keeps as a state and a detail."""
    cause = Cause(state)
    if cause is Cause.CORRUPT and detail.partition(MOVED_FROM)[0].endswith(DIGESTS_DISAGREE):
        return Cause.DIGESTS_DISAGREE
    if (
        cause is Cause.BAD_RECORD
        and detail.endswith(_EARLIER_NO_COPY)
        and not detail.startswith(BAD_SIDECAR)
    ):
        return Cause.NO_USABLE_RECORD
    narrower = _BY_START.get(cause, {}).items()
    return next((each for starts, each in narrower if detail.startswith(starts)), cause)


def cause_of_error(text: str) -> Cause:
    """Return the cause of an error that was kept without one, as far as its start tells it."""
    return next((c for start, c in _EARLIER_ERRORS.items() if text.startswith(start)), Cause.FAILED)


def difference(algorithm: str, found: str, recorded: str, source: str) -> str:
    return f"{algorithm} is {found}, recorded {recorded}" + f" (from {source})" * bool(source)


def digests_found(detail: str) -> dict[str, str]:
    """Return the digests that damaged bytes had, by algorithm, from their `difference`s."""
    return dict(reversed(_DIFFERENCE.findall(detail)))


def with_short_digests(detail: str) -> str:
    """Cut two digests that differ to their starts, but never so far that they look the same."""

    def shortened(both: re.Match[str]) -> str:
        differing = (n for n, (a, b) in enumerate(zip(*both.groups(), strict=False), 1) if a != b)
        length = max(_DIGITS_SHOWN, next(differing, 0))
        found, recorded = (each[:length] + "…" * (len(each) > length) for each in both.groups())
        return f" is {found}, recorded {recorded}"

    return _LONG_DIGESTS.sub(shortened, detail)


def damage(state: str, detail: str) -> str:
    return f"{state}: {detail}"


def damage_in(notes: Iterable[str]) -> tuple[str, str] | None:
    """Return the state and the detail that a failed check noted."""
    parts = (text.partition(": ") for text in notes)
    return next(((w, detail) for w, _, detail in parts if w in ("changed", "corrupt")), None)


def recoverable_from(detail: str) -> str:
    """Return where a missing file's detail says that a copy of it was seen."""
    return detail.partition(RECOVERABLE)[2]


# Moves and withdrawals.
IDENTIFICATION_WITHDRAWN = "withdrawn: "
_WITHDRAWN = re.compile(r"withdrew the digest (\S+): (\S+) (\w+), ")


def move(was: str, now: str) -> str:
    return f"from {was} to {now}"


def moved_from(note: str) -> Iterator[str]:
    """Yield each path that a `move` may have been from, since a name may itself hold " to "."""
    for end in re.finditer(" to (?:/|file:|s3://)", note):
        yield note[len("from ") : end.start()]


def withdrawal(iri: str, algorithm: str, value: str, source: str) -> str:
    return f"withdrew the digest {iri}: {algorithm} {value}, from {source}"


def withdrawals_in(notes: Iterable[str]) -> list[tuple[str, str, str]]:
    """Return the IRI, the algorithm and the value of each digest that was withdrawn."""
    return [(m[1], m[2], m[3].lower()) for m in map(_WITHDRAWN.match, notes) if m]


# Identifications.
def evidence(format_key: str, *remarks: str) -> str:
    return f"{format_key}: " + "; ".join(filter(None, remarks))


def evidence_in(notes: Iterable[str]) -> dict[str, str]:
    """Return what an engine said for each PUID."""
    return {key: said for key, _, said in (text.partition(": ") for text in notes)}


def has_mismatch(notes: Iterable[str]) -> bool:
    """Tell whether an engine said that the extension does not fit."""
    return any(re.search("[:;] extension mismatch(;|$)", text) for text in notes)


def method_of(said: str) -> str:
    """Return DROID's word for the method behind some `evidence`."""
    if re.search(r"(^|; )container (name|match)", said):
        return "Container"
    # DROID has no test for text, and knows it by its extension alone.
    return "Signature" if re.search(r"(^|; )(byte|xml|riff) match", said) else "Extension"


# Extractions and inspections.
CUT_SHORT = "cut short"
NO_VALIDATOR = "no validator"
RETRY = "the next inspection tries again"
VIRUS_CHECK = "inspected for viruses"
VIRUS_FOUND, VIRUS_ACCEPTED = "found: ", "kept although infected with: "
_SUBJECT = re.compile(r"inspected as (.*?)(?: \((.*)\))?")


def says_cut_short(note: str, *, is_revised: bool) -> bool:
    """Tell whether an extractor found that a stated length is not there.

    Those from before there were revisions put the words anywhere.
    """
    return note.startswith(f"it is {CUT_SHORT}") if is_revised else CUT_SHORT in note


def says_no_validator(note: str) -> bool:
    return note.startswith(NO_VALIDATOR)


def subject(family: str, puids: str) -> str:
    return f"inspected as {family}" + f" ({puids})" * bool(puids)


def subject_in(detail: str) -> tuple[str, str] | None:
    """Return the family and the PUIDs that a validation was for; None if it is another tool's."""
    found = _SUBJECT.fullmatch(detail)
    return (found[1], found[2] or "") if found else None


def after(start: str, notes: Iterable[str]) -> set[str]:
    """Return the rest of each note that has some start, such as `VIRUS_FOUND`."""
    return {text.removeprefix(start) for text in notes if text.startswith(start)}
