"""Write to a terminal that names and notes must not be able to control."""

import contextlib
import json
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from premisagent.model.text import printable

if TYPE_CHECKING:
    from premisagent.pipeline.progress_and_stop import Control

_SHOW_PROGRESS_AFTER = 0.3
_ECHO = "^C"
_BYTES = "{n_fmt}B of {total_fmt}B, {rate_fmt}, "


def say(line: str = "") -> None:
    _BAR.close()
    print(printable(line))


def say_some(
    label: str, lines: Sequence[str], most: int = 200, total: int = 0, rest: str = "--json"
) -> None:
    """Print the first of some lines, which may themselves be the first of a `total`."""
    for line in lines[:most]:
        say(f"{label:<10}  {line}")
    if (more := (total or len(lines)) - most) > 0:
        say(f"{label:<10}  and {more:,} more; {rest} lists them all")


def say_json(document: object) -> None:
    _BAR.close()
    print(json.dumps(document), flush=True)


def complain(message: str, kind: str = "error") -> None:
    _BAR.close()
    print(f"premisagent: {kind}: {printable(message)}", file=sys.stderr)


@contextlib.contextmanager
def attended(*, quiet: bool, in_bytes: bool = True) -> Iterator["Control"]:
    """Yield the control of a run that shows progress on a terminal, and stops on a signal."""
    from premisagent.pipeline.progress_and_stop import Control

    _BAR.close()
    _BAR.in_bytes = in_bytes
    control = Control(progress=_BAR.show) if sys.stderr.isatty() and not quiet else Control()

    def stop(number: int, _frame: object) -> None:
        control.stop.set()
        signal.signal(number, signal.SIG_DFL)  # a second one ends it at once, which is safe too

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield control
    finally:
        _BAR.close()
        for number, handler in before.items():
            signal.signal(number, handler)


class _Bar:
    """The process's one progress bar. Whatever is printed takes it off the screen first."""

    def __init__(self) -> None:
        self.in_bytes = True
        self._bar: Any = None
        self._not_before = time.monotonic() + _SHOW_PROGRESS_AFTER

    def show(self, done: int, total: int) -> None:
        if self._bar is None:
            if time.monotonic() < self._not_before:
                return
            from tqdm import tqdm

            self._bar = tqdm(
                unit="B",
                unit_scale=True,
                leave=False,
                ncols=_bar_width(),
                miniters=0,
                smoothing=0.05,
                bar_format="{percentage:3.0f}%|{bar}| "
                + _BYTES * self.in_bytes
                + "{remaining} left",
                total=max(total, done, 1),
                initial=done,
            )
        self._bar.ncols = _bar_width()
        self._bar.total = max(total, done, 1)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            print(" " * (_bar_width() + len(_ECHO)), end="\r", file=sys.stderr, flush=True)
        self._bar, self._not_before = None, time.monotonic() + _SHOW_PROGRESS_AFTER


def _bar_width() -> int:
    """Leave room for the terminal's echo of Ctrl-C, which would else push the bar up a line."""
    with contextlib.suppress(OSError, ValueError):
        if columns := os.get_terminal_size(sys.stderr.fileno()).columns:
            return max(columns - len(_ECHO) - 1, 1)
    return 77


_BAR = _Bar()
