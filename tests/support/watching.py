"""A watcher in a process of its own."""

import signal
import subprocess

from tests.support.commands import COMMAND, environment
from tests.support.files import until


class Watcher:
    def __init__(self, log, *arguments, env=None, within=(), **popen):
        self._log = log
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [*within, *COMMAND, "watch", *map(str, arguments)],
                stdout=output,
                stderr=output,
                env=env or environment(),
                **popen,
            )

    @property
    def log(self):
        return self._log.read_text()

    def says(self, words, times=1):
        def said():
            running = self.process.poll() is None
            if self.log.count(words) >= times:
                return True
            assert running, self.log
            return False

        try:
            until(said)
        except AssertionError:
            raise AssertionError(f"{words!r} is not in the log:\n{self.log}") from None
        return self

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(30)
