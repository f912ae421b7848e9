"""Sizes, durations and windows as people type them."""

import pytest

from premisagent.model.check_schedule import parse_window
from premisagent.model.errors import UsageError
from premisagent.model.quantities import parse_duration, parse_rate, parse_size


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_size, "2TB", 2 * 10**12),
        (parse_size, " 1.5 GiB ", 3 << 29),
        (parse_size, "10k", 10_000),
        (parse_size, "7", 7),
        (parse_rate, "100MB/s", 10**8),
        (parse_duration, "90d", 90 * 86_400),
        (parse_duration, "1h30m", 5400),
        (parse_duration, "2 Weeks", 14 * 86_400),
        (parse_duration, "0.5", 0.5),
        (lambda text: str(parse_window(text)), "10pm to 6am", "22:00-06:00"),
    ],
)
def test_usual_spellings(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize("parse", [parse_size, parse_rate, parse_duration, parse_window])
@pytest.mark.parametrize(
    "text", ["", "-1", "1,5", "1,5h", "5 parsecs", "nan", "25:00-3:00", "1h 2"]
)
def test_doubtful_spellings_are_refused(parse, text):
    with pytest.raises(UsageError, match="write it like"):
        parse(text)


def test_window_runs_past_midnight():
    night = parse_window("22:00-06:00")
    assert [night.left(hour * 3600) / 3600 for hour in (21, 23, 5, 6)] == [0, 7, 1, 0]
