"""Run a validator's program on a file: no shell, no network, limited time and output."""

import contextlib
import os
import re
import select
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.inspect.no_verdict import RetryError, UncheckedError
from premisagent.examine.inspect.programs.confine import confinement
from premisagent.model.errors import reason
from premisagent.model.inspection import FILE_PLACEHOLDER
from premisagent.model.quantities import duration_in_words

_SLOWEST = 1 << 20
"""Bytes a second: the time limit grows with the file's size at this rate."""
_MOST_OUTPUT = 1 << 20
_TIME_FOR_A_VERSION = 20.0
_VERSION = re.compile(r"\d+(\.\d+)+[\w.+~-]*|(?<=version )\S+")
# Java sizes its heap by the host's memory, of which it may use only a part here.
_ENVIRONMENT = {"JAVA_TOOL_OPTIONS": "-XX:MaxRAM=4g"}


@dataclass(frozen=True)
class Subject:
    """The file that validators are given."""

    examined: ExaminedFile
    time_limit: float
    beat: Callable[[], None]
    """Tells the pool that the worker itself is alive."""


class Ended(NamedTuple):
    code: int
    output: str
    errors: str


def run(command: Sequence[str], subject: Subject, *, output_is_progress: bool = False) -> Ended:
    """Run a command. With `output_is_progress`, the limit is on silence and output is dropped."""
    limit = subject.time_limit + subject.examined.size / _SLOWEST
    with _plain_path(subject.examined) as path:
        arguments = [each.replace(FILE_PLACEHOLDER, path) for each in command]
        folder = os.path.dirname(path)
        code, *texts = _run(arguments, folder, limit, subject.beat, output_is_progress)
    return Ended(code, *(text.replace(path, "the file") for text in texts))


def lines_of(text: str) -> list[str]:
    lines = (line.strip() for line in re.split(r"[\r\n\b]", text))
    return [line for line in lines if line and not line.startswith("Picked up JAVA_TOOL_OPTIONS")]


def version_of(command: tuple[str, ...]) -> str:
    """Return the version that a command prints, asking once for each installed copy."""
    try:
        return _version_of(command, os.stat(shutil.which(command[0]) or command[0]).st_ctime_ns)
    except (OSError, UncheckedError):
        return ""


@lru_cache(maxsize=64)
def _version_of(command: tuple[str, ...], _installed_at: int) -> str:
    ended = _run(command, "/", _TIME_FOR_A_VERSION, lambda: None, False)
    found = _VERSION.search(f"{ended.output}\n{ended.errors}")
    return found[0][:60] if found else ""


@contextlib.contextmanager
def _plain_path(examined: ExaminedFile) -> Iterator[str]:
    """Yield an absolute path of our own making, so that no name can pass for an option or a URL."""
    folder, name = os.path.split(examined.path)
    extension = os.path.splitext(name)[1]
    path = os.path.join(folder, "inspected" + (extension if extension[1:].isalnum() else ""))
    try:
        # Programs that resolve links would not find a file in memory, or one without a name.
        if examined.copied or not os.fstat(examined.descriptor).st_nlink:
            shutil.copyfile(examined.path, path)
        else:
            os.symlink(f"/proc/{os.getpid()}/fd/{examined.descriptor}", path)
        yield path
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)


def _run(
    arguments: Sequence[str], folder: str, limit: float, beat: Callable[[], None], progress: bool
) -> Ended:
    name = os.path.basename(arguments[0])
    with contextlib.ExitStack() as stack:
        lifeline, held = os.pipe()
        stack.callback(os.close, lifeline)
        stack.callback(os.close, held)
        try:
            process = subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                cwd=folder,
                env=_ENVIRONMENT | os.environ,
                pass_fds=(lifeline,),
                process_group=0,
                preexec_fn=confinement(lifeline),
            )
        except OSError as error:
            raise RetryError(f"{name} cannot be started: {reason(error)}") from None
        except subprocess.SubprocessError:
            raise RetryError(f"{name} was not run, as it cannot be kept off the network") from None
        with process:
            try:
                texts = _output(process, limit, beat, progress)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
    if texts is None:
        raise RetryError(f"{name} gave no answer in {duration_in_words(limit)}")
    if process.returncode < 0:
        raise RetryError(f"{name} crashed ({signal.strsignal(-process.returncode)})")
    return Ended(process.returncode, *texts)


def _output(
    process: "subprocess.Popen[bytes]", limit: float, beat: Callable[[], None], progress: bool
) -> list[str] | None:
    """Return its standard output and error once it has ended; None if time is up first."""
    assert process.stdout is not None
    assert process.stderr is not None
    kept = {process.stdout.fileno(): bytearray(), process.stderr.fileno(): bytearray()}
    poller, open_pipes, deadline = select.poll(), len(kept), time.monotonic() + limit
    for pipe in kept:
        poller.register(pipe, select.POLLIN)
    while time.monotonic() < deadline:
        beat()
        has_ended = process.poll() is not None
        ready = poller.poll(0 if has_ended else 100 if open_pipes else 1)
        if has_ended and not ready:
            return [each.decode(errors="replace") for each in kept.values()]
        for pipe, _ in ready:
            if not (data := os.read(pipe, 1 << 16)):
                poller.unregister(pipe)
                open_pipes -= 1
            elif progress and pipe == process.stdout.fileno():
                deadline = time.monotonic() + limit
            else:
                kept[pipe] += data[: _MOST_OUTPUT - len(kept[pipe])]
    return None
