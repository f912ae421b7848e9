"""Sizes and durations, read as people type them and written as people read them."""

import re

from premisagent.model.errors import UsageError

_NUMBER = r"(\d{1,18}(?:\.\d{1,9})?|\.\d{1,9})"
_SIZE = re.compile(rf"{_NUMBER}\s*(?:([kmgtp])(i)?)?(?:b|bytes?)?")
_SPAN = re.compile(rf"{_NUMBER}\s*([a-z]*)[\s,]*")
_PER_SECOND = re.compile(r"(?i)\s*/\s*(s|sec|second)\s*$")
_DAY = 86_400
_SECONDS = {
    name: seconds
    for names, seconds in (
        ("ms", 0.001),
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3_600),
        ("d day days", _DAY),
        ("w wk week weeks", 7 * _DAY),
        ("mo month months", 30 * _DAY),
        ("y yr year years", 365 * _DAY),
    )
    for name in names.split()
}


def parse_size(text: str) -> int:
    """Read `2TB` (powers of 1000), `1.5 GiB` (powers of 1024) or a plain number of bytes."""
    match = _SIZE.fullmatch(text.strip().lower())
    if not match:
        raise UsageError(f"{text!r} is not a size; write it like 500MB, 2TB or 1.5GiB")
    number, prefix, binary = match.groups()
    power = " kmgtp".index(prefix or " ")
    return int(float(number) * (1024 if binary else 1000) ** power)


def parse_rate(text: str) -> int:
    """Read `100MB/s` as bytes a second."""
    try:
        rate = parse_size(_PER_SECOND.sub("", text))
    except UsageError:
        rate = 0
    if rate <= 0:
        raise UsageError(f"{text!r} is not a rate; write it like 100MB/s")
    return rate


def parse_duration(text: str) -> float:
    """Read `90d`, `1h30m`, `2 weeks` or a plain number of seconds."""
    cleaned = text.strip().lower()
    if re.fullmatch(_NUMBER, cleaned):
        return float(cleaned)
    spans = _SPAN.findall(cleaned)
    if not spans or _SPAN.sub("", cleaned) or any(unit not in _SECONDS for _, unit in spans):
        raise UsageError(f"{text!r} is not a duration; write it like 30s, 15m, 6h or 90d")
    return sum(float(number) * _SECONDS[unit] for number, unit in spans)


def parse_interval(text: str) -> float:
    """Read a duration after which something happens again."""
    if seconds := parse_duration(text):
        return seconds
    raise UsageError("it must be longer than 0 seconds")


def bare_period_warning(text: str) -> str:
    """Return a warning if a period has no unit, since whoever writes 90 may well mean days."""
    number = text.strip()
    if not (re.fullmatch(_NUMBER, number) and float(number)):
        return ""
    return (
        f"{number} has no unit, so it is taken as seconds; "
        f"write {number}s for that, or another unit, as in {number}h or {number}d"
    )


def bare_rate_warning(text: str) -> str:
    number = _PER_SECOND.sub("", text).strip()
    if not re.fullmatch(_NUMBER, number):
        return ""
    return (
        f"{number} has no unit, so it is taken as bytes a second; "
        f"write {number}B/s for that, or another unit, as in 100MB/s"
    )


def size_in_words(size: float) -> str:
    if size < 1000:
        return counted(int(size), "byte")
    for unit in ("kB", "MB", "GB", "TB", "PB"):  # noqa: B007 - the last unit reached is the answer
        size /= 1000
        if size < 999.95:
            break
    return f"{size:.1f} {unit}"


def duration_in_words(seconds: float) -> str:
    for unit, length in (("day", _DAY), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * length or seconds == length:
            return counted(round(seconds / length), unit)
    return "1 second" if seconds == 1 else f"{seconds:.3g} seconds"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
