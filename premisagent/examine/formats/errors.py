"""The ways in which reading a format ends early. Each message is fit for the record."""

NO_END_MARKER = "it has no end marker"


class FormatError(ValueError):
    """The file cannot be read any further, and the message says why."""


class MalformedError(FormatError):
    """The file breaks a rule of its format, and the message says which."""


class CutShortError(FormatError):
    """The file's end is missing, and the message says how that shows."""
