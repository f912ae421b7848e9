"""Check a worker's result for a file against the coordinator's own stat and clock."""

import os
import stat
import time
from dataclasses import replace
from typing import NamedTuple, TypeVar

from premisagent.examine.cluster.messages import WrongWorkerError
from premisagent.examine.cluster.same_bucket import is_of_that_object
from premisagent.model import paths
from premisagent.model.facts import Access, Extraction, Facts, Identification, Job, Result, stamp_of
from premisagent.model.inspection import Inspection
from premisagent.model.quantities import duration_in_words
from premisagent.model.states import State
from premisagent.model.times import SECOND
from premisagent.storage.choose_storage import capabilities_at
from premisagent.storage.descriptors import closing
from premisagent.storage.local import acl, no_follow

NO_DEVICE = -1
"""That of an object in a bucket."""
_CLOCK_TOLERANCE = 5 * SECOND
_Timed = TypeVar("_Timed", Facts, Identification, Extraction, Inspection)


class LocalStat(NamedTuple):
    """A file as the coordinator sees it."""

    device: int
    stamp: str
    access: Access


def local_stat(job: Job, *, uncached: bool = False) -> LocalStat | None:
    """`uncached` opens the file, which makes an NFS client ask its server and not its cache."""
    if not capabilities_at(job.root).is_mounted:
        return LocalStat(NO_DEVICE, job.stamp, Access(0, -1, -1))
    try:
        if uncached:
            with closing(no_follow.open_file(job.root, job.path)) as descriptor:
                status: os.stat_result | None = os.fstat(descriptor)
        else:
            status = no_follow.look(job.root, job.path)
    except OSError:
        return None
    if status is None or not stat.S_ISREG(status.st_mode):
        return None
    return LocalStat(status.st_dev, stamp_of(status), Access.of(status))


def checked_facts(job: Job, before: LocalStat, result: Result, sent_at: int) -> Result | None:
    """Return the facts with this host's stat, or None if this host must look for itself."""
    if isinstance(result, Facts):
        result = _on_this_clock(result, sent_at)
    if before.device == NO_DEVICE:
        return result if is_of_that_object(job, result) else None
    if isinstance(result, Facts):
        # Inode numbers, owners and modes may be a client's own invention.
        theirs = result.stamp.removesuffix("?")
        if theirs.partition(" ")[2] == before.stamp.partition(" ")[2]:
            if local_stat(job) != before:
                return None
            stamp = before.stamp + result.stamp[len(theirs) :]
            access = result.access
            if access._replace(acl=None) != before.access:
                access = before.access._replace(acl=acl.at(job.root, job.path))
            if (stamp, access) == (result.stamp, result.access):
                return result
            return replace(result, stamp=stamp, access=access)
        complaint = "sees another size or other times than this host does for"
    elif result.state is State.MISSING:
        complaint = "does not find what this host finds at"
    else:
        return None
    if local_stat(job, uncached=True) != before:
        return None
    where = os.fsdecode(paths.absolute(job.root, job.path))
    raise WrongWorkerError(f"{complaint} {where}; mount the same storage at the same path there")


def _on_this_clock(facts: Facts, sent_at: int) -> Facts:
    """Times decide which check is the latest and when the next is due, so one clock must rule."""
    behind, ahead = sent_at - facts.started, facts.ended - time.time_ns()
    if max(behind, ahead) > _CLOCK_TOLERANCE:
        gap = duration_in_words(max(behind, ahead) / SECOND)
        way = "behind" if behind > ahead else "ahead of"
        raise WrongWorkerError(f"has a clock about {gap} {way} this host's; set both by NTP")
    if behind <= 0 and ahead <= 0:
        return facts
    by = behind if behind > 0 else -ahead
    facts = facts.unprepared()  # what was prepared has the worker's times in it
    return replace(
        _shifted(facts, by),
        identifications=tuple(_shifted(each, by) for each in facts.identifications),
        extractions=tuple(_shifted(each, by) for each in facts.extractions),
        inspections=tuple(_shifted(each, by) for each in facts.inspections),
    )


def _shifted(step: _Timed, by: int) -> _Timed:
    return replace(step, started=step.started + by, ended=step.ended + by)
