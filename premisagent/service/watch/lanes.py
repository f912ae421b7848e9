"""A thread that does one kind of the watcher's work, with worker processes of its own."""

import threading
import time
from collections.abc import Callable

from premisagent.examine.workers.pool import Pool
from premisagent.pipeline.progress_and_stop import Control

Step = Callable[["Lane"], float]
"""Does one piece of work, if there is any, and returns how long the lane may then sleep."""

_KEEP_WORKERS = 60.0


class Lane(threading.Thread):
    def __init__(self, name: str, step: Step, pool: Pool, stop: threading.Event) -> None:
        super().__init__(name=name, daemon=True)
        self.pool = pool
        self.control = Control(stop=stop, progress=self._progressed, backlog=self._behind)
        self.files_left = 0
        self._step = step
        self._awake = threading.Event()
        self._progress_at: float | None = None
        self._used_at = 0.0

    def wake(self) -> None:
        self._awake.set()

    @property
    def silent_for(self) -> float:
        """For how long its work has made no progress; 0 while it has none."""
        at = self._progress_at
        return 0.0 if at is None else time.monotonic() - at

    def keep_workers(self) -> None:
        self._used_at = time.monotonic()

    def run(self) -> None:
        with self.pool:
            while not self.control.stop.is_set():
                self._awake.clear()
                self._progress_at = time.monotonic()
                pause = self._step(self)
                self._progress_at, self.files_left = None, 0
                if time.monotonic() - self._used_at > _KEEP_WORKERS:
                    self.pool.close()
                if not self.control.stop.is_set():
                    self._awake.wait(min(pause, _KEEP_WORKERS))

    def _behind(self, files: int) -> None:
        self.files_left = files

    def _progressed(self, _done: int, _total: int) -> None:
        self._progress_at = self._used_at = time.monotonic()
