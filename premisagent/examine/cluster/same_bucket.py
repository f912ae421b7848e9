"""Check that a worker has read the very bucket and objects that the coordinator has listed."""

import os

from premisagent.examine.cluster.messages import WrongWorkerError
from premisagent.model import paths
from premisagent.model.errors import UsageError, reason
from premisagent.model.facts import Facts, Job, Result
from premisagent.model.states import State
from premisagent.storage.choose_storage import storage_at

_SAME_SETTINGS = "give it the same AWS_ENDPOINT_URL, and credentials for that bucket"


def bucket_identity(root: bytes) -> int:
    """Return what tells a bucket from its namesakes. Raise OSError if it cannot be listed."""
    found = storage_at(root).stat(b"")
    return found.inode if found else 0


def check_bucket(root: bytes, identity: int) -> None:
    where = os.fsdecode(root)
    try:
        here = bucket_identity(root)
    except (OSError, UsageError) as error:
        why = reason(error) if isinstance(error, OSError) else str(error)
        raise WrongWorkerError(f"cannot list {where}, which this host can: {why}") from None
    if here != identity:
        raise WrongWorkerError(f"looks for {where} at another service; {_SAME_SETTINGS}")


def is_of_that_object(job: Job, result: Result) -> bool:
    """Tell whether a result stands. The bucket is asked only if it is not as was listed."""
    if isinstance(result, Facts) and result.stamp == job.stamp:
        return True
    if not isinstance(result, Facts) and result.state is not State.MISSING:
        return result.is_archived
    try:
        now = storage_at(job.root).stat(job.path)
    except OSError:
        return False
    if now and now.stamp == job.stamp:
        where = os.fsdecode(paths.absolute(job.root, job.path))
        raise WrongWorkerError(f"does not find what this host finds at {where}; {_SAME_SETTINGS}")
    return isinstance(result, Facts) and now is not None and now.stamp == result.stamp
