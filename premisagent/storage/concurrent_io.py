"""Keep many operations in flight on storage that makes each of them wait."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
WIDTH_FOR_SLOW_STORAGE = 64


class InFlight:
    """With a width of 1 there are no threads, and everything happens in order."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._threads = ThreadPoolExecutor(width, "in-flight") if width > 1 else None

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown(cancel_futures=True)

    def start(
        self,
        call: Callable[_Arguments, _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> Future[_Result]:
        future: Future[_Result] = Future()

        def run() -> None:
            if once.acquire(blocking=False) and future.set_running_or_notify_cancel():
                try:
                    future.set_result(call(*args, **kwargs))
                except Exception as error:
                    future.set_exception(error)

        once = threading.Lock()
        try:
            if self._threads:
                self._threads.submit(run)
                return future
        except RuntimeError:  # the host allows no more threads, though the call is queued
            pass
        run()
        return future

    def map(self, call: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """Yield the results in order, working ahead by no more than twice the width."""
        if self._threads is None:
            yield from map(call, items)
            return
        started: deque[Future[_Result]] = deque()
        for item in items:
            started.append(self.start(call, item))
            if len(started) >= 2 * self.width:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


def in_turns(groups: Iterable[list[_Item]]) -> Iterator[_Item]:
    """Yield the first of each group, then the second of each, and so on.

    A file server, and the kernel, do some operations on one folder only one at a time.
    """
    rounds = itertools.zip_longest(*groups)
    return (item for each in rounds for item in each if item is not None)
