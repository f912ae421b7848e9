"""Stage 3: keep the workers busy with readings, and pass on their results as they come."""

from collections.abc import Callable, Iterable, Iterator

from premisagent.examine.workers.interface import Workers
from premisagent.pipeline.quick_check import ToMatch
from premisagent.pipeline.stage_values import (
    Commit,
    Examined,
    NotReached,
    QuickCheck,
    QuicklyChecked,
    Reading,
)

_BETWEEN_COLLECTIONS = 256


def examine(
    selected: Iterable[Reading | ToMatch], workers: Workers, stopped: Callable[[], bool]
) -> Iterator[QuicklyChecked | ToMatch]:
    """Take from `selected` only while the workers have room. A stop leaves the rest of it."""
    items, more = iter(selected), True
    in_flight: dict[bytes, Reading] = {}
    while (more or workers.busy) and not stopped():
        for _ in range(_BETWEEN_COLLECTIONS):
            if not (more and workers.has_room):
                break
            item = next(items, None)
            if item is None:
                more = False
            elif not isinstance(item, Reading):
                yield item
            elif in_flight.setdefault(item.job.path, item) is item:
                workers.submit(item.job, item.not_after)
        waits = workers.busy and not (more and workers.has_room)
        yield from _collect(workers, in_flight, 0.1 if waits else 0)
        yield Commit.IF_DUE
    if more or workers.busy:
        yield from _collect(workers, in_flight, 0)
        workers.close()
        yield from (NotReached(path, each.job.size) for path, each in in_flight.items())


def _collect(
    workers: Workers, in_flight: dict[bytes, Reading], timeout: float
) -> Iterator[QuicklyChecked | Examined | NotReached]:
    for job, result in workers.collect(timeout):
        known = in_flight.pop(job.path).known
        if result is None:
            yield NotReached(job.path, job.size)
        elif isinstance(known, QuickCheck):
            yield QuicklyChecked(known, job, result)
        else:
            yield Examined(known, result)
