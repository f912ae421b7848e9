"""The messages between the coordinator and a Dask worker, and the release both must have."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from premisagent.examine.cluster.same_storage import ProbeFile
from premisagent.model.facts import Job, Result
from premisagent.model.record import Agent
from premisagent.model.version import __version__

PROGRESS_TOPIC = "premisagent"
_RUN_BY_WORKERS = ("examine", "model", "pipeline", "rdf", "storage", "store")


def release() -> str:
    """Return the version, with a digest that tells two checkouts of one version apart."""
    package, code = Path(__file__).parents[2], hashlib.sha256()
    for layer in _RUN_BY_WORKERS:
        for path in sorted((package / layer).rglob("*.py")):
            code.update(path.read_bytes())
    return f"{__version__} (code {code.hexdigest()[:8]})"


@dataclass(frozen=True)
class RemoteJob:
    job: Job
    device: int
    """Which of the coordinator's file systems the file is on."""
    start_within: float | None
    """Seconds from the batch's `sent_at`; one host's monotonic clock means nothing to another."""


@dataclass(frozen=True)
class Batch:
    jobs: tuple[RemoteJob, ...]
    probes: dict[int, ProbeFile]
    """One for each device."""
    buckets: dict[bytes, int]
    """The identity of each, by its root."""
    engines: dict[str, Agent]
    signature_files: dict[str, bytes]
    """By their paths on the coordinator, which a worker need not be able to reach."""
    time_limit: float
    rate: int | None
    run: str
    """Under this name in the scheduler's metadata, a batch that takes long finds its rate."""
    sent_at: int
    """On the wall clock, so that time spent in Dask's queues counts."""


@dataclass(frozen=True)
class Answer:
    results: dict[bytes, Result | None]
    bytes_read: int
    warnings: tuple[str, ...]


class WrongWorkerError(Exception):
    """A worker's results cannot be used. The message is what follows its name in a sentence."""
