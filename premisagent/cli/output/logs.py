"""The watcher's log lines: plain, with the journal's priorities, or as JSON."""

import json
import logging
import os
import sys
import threading
import time

from premisagent.model.text import printable
from premisagent.model.times import instant

_PRIORITIES = {logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_FIELDS = ("root", "path", "state", "cause", "counts")


class _Text(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        stream = os.fstat(sys.stderr.fileno())
        self._journal = os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"

    def format(self, record: logging.LogRecord) -> str:
        message = printable(record.getMessage())
        if self._journal:  # it adds the time itself, and reads the priority from the prefix
            return f"<{_PRIORITIES.get(record.levelno, 6)}>{message}"
        clock = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(record.created))
        return f"{clock} {record.levelname.lower()}: {message}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": instant(int(record.created * 1e9)),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        return json.dumps(line | {key: vars(record)[key] for key in _FIELDS if key in vars(record)})


def start_logging(*, as_json: bool, quiet: bool) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Json() if as_json else _Text())
    log = logging.getLogger("premisagent")
    log.handlers[:] = [handler]
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    if not os.environ.get("PREMISAGENT_DEBUG"):
        threading.excepthook = lambda died: log.error("internal error: %r", died.exc_value)
