"""Run one batch as a Dask task, and report its progress to the coordinator meanwhile."""

import os
import pickle
from typing import Any

from premisagent.examine.cluster.messages import PROGRESS_TOPIC, Answer, WrongWorkerError
from premisagent.examine.cluster.worker_threads import RELEASE, RunningBatch
from premisagent.model.quantities import duration_in_words

__all__ = ["RELEASE", "run_batch"]

_REPORT_EVERY = 0.5


def run_batch(worker: Any, key: str, payload: bytes) -> bytes | str | None:
    """Return a pickled `Answer`, or what is wrong with this worker, or None if it gave up."""
    running = RunningBatch(pickle.loads(payload))
    running.start()
    try:
        outcome = _wait_and_report(running, worker, key)
    finally:
        running.cancelled = True
    if isinstance(outcome, WrongWorkerError):
        return str(outcome)
    if isinstance(outcome, Exception):
        raise outcome
    return None if outcome is None else pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)


def _wait_and_report(running: RunningBatch, worker: Any, key: str) -> Answer | Exception | None:
    batch = running.batch
    last_seen, silent_for = None, 0.0
    while not running.finished.wait(_REPORT_EVERY):
        if _is_cancelled(worker, key):
            return None
        path = running.pending_path
        silent_for = silent_for + _REPORT_EVERY if path is last_seen else 0.0
        last_seen = path
        if path and silent_for > batch.time_limit:
            return WrongWorkerError(
                f"had no answer from its storage in {duration_in_words(batch.time_limit)}, "
                f"about {os.fsdecode(path)}; check its mount"
            )
        worker.log_event(PROGRESS_TOPIC, (key, running.bytes_read))
        if batch.rate:
            from distributed import get_client

            client: Any = get_client()
            running.rate = client.get_metadata(batch.run, default=batch.rate)
    return running.outcome


def _is_cancelled(worker: Any, key: str) -> bool:
    """Dask cannot interrupt a task; it only marks one whose client has let go or has died."""
    task = worker.state.tasks.get(key)
    return task is None or task.state == "cancelled" or worker.status.name.startswith("clos")
