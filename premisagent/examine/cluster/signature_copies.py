"""Keep the signature files that come with batches where a worker process can load them."""

import os
from dataclasses import replace

from premisagent.examine.cluster.messages import Batch
from premisagent.model.engine_names import signatures_of, with_signatures
from premisagent.model.facts import Job
from premisagent.storage.descriptors import write_all


class SignatureCopies:
    """They are in memory, so that none is left behind by a Dask worker that is killed."""

    def __init__(self) -> None:
        self._descriptors: dict[bytes, int] = {}

    def for_this_host(self, batch: Batch) -> Batch:
        """Return the batch with engines whose signature files are this host's copies."""
        if not batch.signature_files:
            return batch
        copies = {path: self._copy_of(data) for path, data in batch.signature_files.items()}

        def here(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(
                with_signatures((name,), copies.get(signatures_of(name), ""))[0] for name in names
            )

        def job_here(job: Job) -> Job:
            same, different = here(job.engines_if_same), here(job.engines_if_different)
            return replace(job, engines_if_same=same, engines_if_different=different)

        return replace(
            batch,
            jobs=tuple(replace(each, job=job_here(each.job)) for each in batch.jobs),
            engines=dict(zip(here(tuple(batch.engines)), batch.engines.values(), strict=True)),
        )

    def close(self) -> None:
        while self._descriptors:
            os.close(self._descriptors.popitem()[1])

    def _copy_of(self, data: bytes) -> str:
        if data not in self._descriptors:
            descriptor = os.memfd_create("signatures")
            write_all(descriptor, data)
            self._descriptors[data] = descriptor
        return f"/proc/{os.getpid()}/fd/{self._descriptors[data]}"
