"""Have clamd check a file for viruses, and make sure that it really looked.

clamd answers OK for a file that it skipped for its size, unless `AlertExceedsMax` is set, and
its socket does not tell its settings. So they are found out by trial, with empty files in memory.
"""

import os
import re
import socket
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.examine.inspect.no_verdict import (
    InfectedError,
    RetryError,
    UncheckedError,
    UnreachableError,
)
from premisagent.model.errors import reason
from premisagent.model.quantities import duration_in_words
from premisagent.model.record import Agent
from premisagent.storage.descriptors import closing

NAME = "clamd"
_NOT_SCANNED = re.compile(r"Heuristics\.(Limits\.Exceeded|Encrypted)")
_BEYOND_ANY_LIMIT = 1 << 40
_SMALLEST_TRIAL = 1 << 16
_SLOWEST = 1 << 20
"""Bytes a second: the time limit grows with the file's size at this rate."""
_TRIALS_HOLD_FOR = 600.0
_LONGEST_ANSWER = 1 << 16
# The archives whose unpacked size is not looked up here.
_PACKED = {FileType.SEVENZIP, FileType.RAR_4, FileType.RAR_5, FileType.XZ, FileType.BZIP2}
_PACKED |= {FileType.CAB, FileType.ARJ}


@dataclass
class _Trials:
    """What is known about one clamd's limits."""

    made_at: float
    alerts: bool
    largest_read: int = 0
    smallest_skipped: int = _BEYOND_ANY_LIMIT


class _Contents(NamedTuple):
    """The files that are packed in one."""

    total: int = 0
    largest: int = 0
    locked: bool = False


_trials: dict[tuple[str, int], _Trials] = {}


class Clamd:
    def __init__(self, path: str, time_limit: float, beat: Callable[[], None] = lambda: None):
        self._path, self._time_limit, self._beat = path, time_limit, beat

    def agent(self) -> Agent:
        """Raise RetryError if no clamd answers."""
        answer = self._ask("VERSION")
        if not answer.startswith("ClamAV "):
            raise self._unreachable("something else answers there")
        version, *database = answer.removeprefix("ClamAV ").split("/")
        about = " of ".join(database) or "of no stated version"
        return Agent.software(NAME, version, f"virus database {about}")

    def _unreachable(self, why: str) -> UnreachableError:
        return UnreachableError(f"clamd cannot be reached at {self._path}: {why}")

    def agent_or_unknown(self) -> Agent:
        try:
            return self.agent()
        except RetryError:
            return Agent.software(NAME, "")

    def check(self, examined: ExaminedFile, *, locked: bool) -> list[str]:
        answer = self._scan(examined.descriptor, examined.size)
        if answer.endswith(" FOUND"):
            name = answer.removesuffix(" FOUND")
            if not _NOT_SCANNED.match(name):
                raise InfectedError(name)
            if "Encrypted" not in name:
                raise RetryError(f"clamd did not scan all of it, as it is over a limit ({name})")
            locked = True
        elif answer != "OK":
            raise RetryError(f"clamd could not scan it: {answer.removesuffix(' ERROR')}")
        contents = _contents(examined)
        if locked or (contents and contents.locked):
            raise UncheckedError("clamd cannot see into it, as it is locked")
        self._require_whole_scan(examined.size, contents)
        return []

    def _require_whole_scan(self, size: int, contents: _Contents | None) -> None:
        alerts = self.alerts_at_limits()
        if not (alerts or self._reads(size)):
            raise RetryError("clamd did not scan it, as it is over MaxFileSize or MaxScanSize")
        # It cuts a large member off without a word, whatever AlertExceedsMax says.
        if contents and not self._reads(contents.largest):
            raise RetryError("clamd did not scan all of it, as a file in it is over MaxFileSize")
        if not (alerts or (contents and self._reads(size + contents.total))):
            raise RetryError(
                "clamd may have skipped some of what is packed in it; "
                "set AlertExceedsMax in clamd.conf, so that it says when it does"
            )

    def alerts_at_limits(self) -> bool:
        return self._known().alerts

    def _known(self) -> _Trials:
        # A clamd that is restarted with other settings makes its socket anew.
        try:
            key, now = (self._path, os.stat(self._path).st_ctime_ns), time.monotonic()
        except OSError as error:
            raise self._unreachable(reason(error)) from None
        if key not in _trials or now - _trials[key].made_at > _TRIALS_HOLD_FOR:
            _trials.clear()
            _trials[key] = _Trials(now, bool(_NOT_SCANNED.match(self._try(_BEYOND_ANY_LIMIT)[0])))
        return _trials[key]

    def _reads(self, size: int) -> bool:
        known = self._known()
        # A round size first, which also answers for the files that come next.
        for trial in (max(_SMALLEST_TRIAL, 1 << size.bit_length()), size):
            while known.largest_read < size <= trial < known.smallest_skipped:
                # Halving the gap keeps the trials few, in whatever order the sizes come.
                halfway = (known.largest_read + known.smallest_skipped) // 2
                tried = halfway if trial == size else trial
                if self._try(tried)[1]:
                    known.largest_read = tried
                else:
                    known.smallest_skipped = tried
        return size <= known.largest_read

    def _try(self, size: int) -> tuple[str, bool]:
        """Return the answer for a file of a size, and whether its access time shows a reading."""
        with closing(os.memfd_create("trial")) as trial:
            os.ftruncate(trial, size)
            os.utime(trial, (0, 0))
            answer = self._scan(trial, size if size < _BEYOND_ANY_LIMIT else 0)
            return answer, os.fstat(trial).st_atime > 0

    def _scan(self, descriptor: int, size: int) -> str:
        os.lseek(descriptor, 0, os.SEEK_SET)
        return re.sub(r"^fd\[\d+\]: ", "", self._ask("FILDES", descriptor, size / _SLOWEST))

    def _ask(self, command: str, descriptor: int | None = None, more_time: float = 0) -> str:
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(self._time_limit / 2)
                self._beat()
                connection.connect(self._path)
                connection.sendall(f"z{command}\0".encode())
                if descriptor is not None:
                    socket.send_fds(connection, [b"\0"], [descriptor])
                return self._receive(connection, self._time_limit + more_time)
        except OSError as error:
            raise self._unreachable(reason(error)) from None

    def _receive(self, connection: socket.socket, limit: float) -> str:
        answer, deadline = b"", time.monotonic() + limit
        connection.settimeout(min(0.2, self._time_limit / 4))
        while b"\0" not in answer and len(answer) < _LONGEST_ANSWER:
            self._beat()
            if time.monotonic() > deadline:
                raise RetryError(f"clamd gave no answer in {duration_in_words(limit)}")
            try:
                part = connection.recv(4096)
            except TimeoutError:
                continue
            if not part:
                raise self._unreachable("it hung up without an answer")
            answer += part
        return answer.partition(b"\0")[0].decode(errors="replace")


def _contents(examined: ExaminedFile) -> _Contents | None:
    """Return what is packed in a file, or None for an archive whose contents are not known."""
    kind = sniff(os.pread(examined.descriptor, 16, 0))
    if kind is FileType.GZIP:
        stated = int.from_bytes(
            os.pread(examined.descriptor, 4, max(0, examined.size - 4)), "little"
        )
        return _Contents(stated, stated)
    if kind is not FileType.ZIP:
        return None if kind in _PACKED else _Contents()
    try:
        with examined.opened() as file, zipfile.ZipFile(file) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return None
    sizes = [each.file_size for each in members]
    return _Contents(sum(sizes), max(sizes, default=0), any(each.flag_bits & 1 for each in members))
