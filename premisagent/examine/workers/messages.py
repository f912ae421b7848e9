"""The messages between the pool and a worker, and how they cross a pipe."""

import pickle
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

from premisagent.model.facts import Job

_LENGTH = struct.Struct("!Q")


class Task(NamedTuple):
    serial: int
    request: Job | tuple[str, ...]
    """A file to examine, or the names of engines to load and report the versions of."""
    not_after: float | None = None
    """A moment on the monotonic clock after which the task is handed back unstarted."""
    may_read_ahead: bool = False


@dataclass(frozen=True)
class WarmUp:
    """What to load before there is any task. It gets no answer."""

    engines: tuple[str, ...]
    module: str


@dataclass(frozen=True)
class Notice:
    """Something to tell the user that is not about one file."""

    text: str
    fatal: bool = False


def pack(messages: list[Any]) -> bytes:
    body = pickle.dumps(messages, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(body)) + body


def unpack(buffer: bytearray) -> list[Any]:
    """Take the messages that have arrived whole out of `buffer`."""
    messages = []
    while len(buffer) >= _LENGTH.size:
        end = _LENGTH.size + _LENGTH.unpack_from(buffer)[0]
        if len(buffer) < end:
            break
        messages += pickle.loads(buffer[_LENGTH.size : end])
        del buffer[:end]
    return messages
