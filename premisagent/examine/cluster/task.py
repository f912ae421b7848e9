"""The Dask task that sees one batch through, and stays in touch with the coordinator meanwhile."""

import os
import pickle
from typing import Any

from premisagent.examine.cluster.messages import PROGRESS_TOPIC, Answer, WrongWorkerError
from premisagent.examine.cluster.worker_threads import RELEASE, Assignment
from premisagent.model.quantities import duration_in_words

__all__ = ["RELEASE", "perform"]

_IN_TOUCH_EVERY = 0.5


def perform(worker: Any, key: str, payload: bytes) -> bytes | str | None:
    """Return a pickled `Answer`, or what is wrong with this worker, or None if it gave up."""
    assignment = Assignment(pickle.loads(payload))
    assignment.start()
    try:
        outcome = _follow(assignment, worker, key)
    finally:
        assignment.abandoned = True
    if isinstance(outcome, WrongWorkerError):
        return str(outcome)
    if isinstance(outcome, Exception):
        raise outcome
    return None if outcome is None else pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)


def _follow(assignment: Assignment, worker: Any, key: str) -> Answer | Exception | None:
    batch = assignment.batch
    last_seen, silent_for = None, 0.0
    while not assignment.finished.wait(_IN_TOUCH_EVERY):
        if _is_unwanted(worker, key):
            return None
        path = assignment.looking_at
        silent_for = silent_for + _IN_TOUCH_EVERY if path is last_seen else 0.0
        last_seen = path
        if path and silent_for > batch.time_limit:
            return WrongWorkerError(
                f"had no answer from its storage in {duration_in_words(batch.time_limit)}, "
                f"about {os.fsdecode(path)}; check its mount"
            )
        worker.log_event(PROGRESS_TOPIC, (key, assignment.bytes_read))
        if batch.rate:
            from distributed import get_client

            client: Any = get_client()
            assignment.rate = client.get_metadata(batch.run, default=batch.rate)
    return assignment.outcome


def _is_unwanted(worker: Any, key: str) -> bool:
    """Dask cannot interrupt a task; it only marks one whose client has let go or has died."""
    task = worker.state.tasks.get(key)
    return task is None or task.state == "cancelled" or worker.status.name.startswith("clos")
