"""Let the files that renames replace be freed on another thread.

Freeing a file can take several times as long as the rename, for instance where it is discarded on
the device. That happens when the last descriptor of it is closed.
"""

import contextlib
import os
from concurrent.futures import Future, ThreadPoolExecutor

_HANDFUL = 64
"""Twice as many are open at most, which is well within the usual limit on descriptors."""


class BackgroundFree:
    """Only for local file systems: on NFS, an open file that is replaced lives on under a name."""

    def __init__(self) -> None:
        self._held: list[int] = []
        self._thread = ThreadPoolExecutor(1, "disposal")
        self._under_way: Future[None] | None = None

    def hold(self, name: bytes, folder: int) -> None:
        if len(self._held) >= _HANDFUL:
            if self._under_way:
                self._under_way.result()
            held, self._held = self._held, []
            try:
                self._under_way = self._thread.submit(_close, held)
            except RuntimeError:  # the host allows no more threads
                _close(held)
        with contextlib.suppress(OSError):
            self._held.append(
                os.open(name, os.O_PATH | os.O_NOFOLLOW | os.O_CLOEXEC, dir_fd=folder)
            )

    def close(self) -> None:
        _close(self._held)
        self._thread.shutdown()


def _close(descriptors: list[int]) -> None:
    while descriptors:
        os.close(descriptors.pop())
