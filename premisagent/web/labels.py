"""What the pages call each state and verdict, and the colour that goes with it."""

LABELS = {
    "ok": "Intact",
    "corrupt": "Corrupt",
    "missing": "Missing",
    "changed": "Changed",
    "bad-record": "Damaged record",
    "unreadable": "Unreadable",
    "unstable": "Unstable",
    "unchecked": "Unchecked",
    "overdue": "Overdue",
    "unrecorded": "Not yet recorded",
    "excluded": "Excluded",
    "forgotten": "Given up",
    "infected": "Infected",
    "invalid": "Invalid",
    "cut-short": "Cut short",
    "valid": "Valid",
    "uninspected": "Not inspected",
}
TONES = (
    dict.fromkeys(LABELS, "warn")
    | dict.fromkeys(("ok", "valid", "success"), "good")
    | dict.fromkeys(("corrupt", "missing", "changed", "bad-record", "infected", "fail"), "bad")
    | dict.fromkeys(("unrecorded", "excluded", "forgotten", "uninspected"), "none")
    | {"warning": "warn"}
)
