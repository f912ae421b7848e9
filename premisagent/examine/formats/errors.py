"""The ways in which reading a format ends early. Each message is fit for the record."""

NO_END_MARKER = "it has no end marker"


class FormatError(ValueError):
    """The file cannot be read any further, and the message says why."""


class InvalidError(FormatError):
    """The file breaks the rules of its format, and each argument says how, in plain words."""


class CutShortError(InvalidError):
    """The file's end is missing, and the message says how that shows."""

    @property
    def note(self) -> str:
        """Return the words for the record. Reports know a cut by how they start."""
        return f"it is cut short: {self}"
