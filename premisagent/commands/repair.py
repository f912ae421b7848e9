"""Restore damaged and missing files from another copy of the tree."""

import os
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from premisagent.commands.logged_run import perform
from premisagent.commands.open_collection import exclusively, pool_for, recorded
from premisagent.commands.repair_source import Replica
from premisagent.model import paths
from premisagent.model.algorithms import ranked
from premisagent.model.bucket_paths import SCHEME
from premisagent.model.corrupt_or_changed import FileState, same_bytes
from premisagent.model.errors import UsageError, reason
from premisagent.model.facts import Job, Unread
from premisagent.model.lifecycle import former_paths, recovered
from premisagent.model.problems.causes import Problem
from premisagent.model.record import File
from premisagent.model.settings import Options
from premisagent.model.states import Finding, State, Summary
from premisagent.model.text import readable
from premisagent.model.times import nanoseconds
from premisagent.pipeline.decide.build_change import change_for
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Checks, Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.stage_values import Update, WouldDownload
from premisagent.pipeline.steps import Steps
from premisagent.storage.interface import has_file
from premisagent.store.collection.sidecars import private_access
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.locate.find_in_bucket import refuse_bucket
from premisagent.store.records.lookup import Lookup, look_up
from premisagent.store.records.replace_content import NotReplacedError, replace_content


@dataclass(frozen=True, kw_only=True)
class RepairSummary(Summary):
    """How things stand afterwards."""

    repaired: tuple[str, ...] = ()
    """In a dry run: the files that would be."""


def repair(
    given: Sequence[PathLike],
    replica: PathLike,
    options: Options,
    control: Control,
    *,
    dry_run: bool,
    force: bool,
    keep_edits: bool,
) -> RepairSummary:
    for path in given:
        refuse_bucket(path, "as that is only read, upload a good copy, and `verify` it")
    collection, scopes = recorded(given, options)
    source = Replica.at(replica)
    if source.root == collection.root:
        raise UsageError("--from names the collection itself; name another copy of it")
    repairs = _Repairs(source, scopes, dry_run, keep_edits)

    def look(run: Run, reads: Collection[bytes] = ()) -> None:
        if force:
            run.offline.trust_empty_folders()
        checks = Checks(only=reads.__contains__) if reads else None
        run.look_at(scopes, Steps(describe=Describe.NOTHING, checks=checks))

    def look_and_repair(run: Run) -> None:
        # Whoever names a file has a reason to doubt it, although its stat may show nothing.
        files = [scope for scope in scopes if run.catalog.entry(scope)]
        look(run, files)
        if not run.stopped():
            repairs.make(run)
        repairs.errors = tuple(run.tally.errors)

    with exclusively(collection, "repair", dry_run), pool_for(options) as pool:
        do = partial(
            perform, collection, pool, control, log_as=("repair", scopes[0]), dry_run=dry_run
        )
        summary = do(look_and_repair, verdict_of=(scopes, options))
        if repairs.made and not dry_run:
            # What is now on disk is judged as any file is, which also records the recovery.
            rest = [scope for scope in scopes if os.fsdecode(scope) not in repairs.made]
            first, summary = summary, do(look, verdict_of=(rest, options), continues=True)
            summary = replace(
                summary,
                scopes=first.scopes,
                bytes_read=first.bytes_read + summary.bytes_read,
                seconds=first.seconds + summary.seconds,
            )
    findings = tuple(
        replace(each, detail=f"{each.detail}; {repairs.remarks[each.path]}")
        if each.path in repairs.remarks
        else each
        for each in summary.findings
    )
    if summary.downloads:
        listings = source.storage.requests_made()
        summary = replace(summary, downloads=summary.downloads.plus(0, 0, listings))
    fields = vars(replace(summary, findings=findings).with_errors(*repairs.errors))
    return RepairSummary(**fields, repaired=tuple(repairs.made))


class _Repairs:
    def __init__(self, copy: Replica, scopes: list[bytes], dry_run: bool, keep_edits: bool) -> None:
        self._replica, self._scopes, self._dry_run = copy, scopes, dry_run
        self._may_undo = () if keep_edits else scopes
        self.made: list[str] = []
        self.errors: tuple[Problem, ...] = ()
        self.remarks: dict[str, str] = {}

    def make(self, run: Run) -> None:
        for finding in filter(self._is_wanted, list(run.tally.findings)):
            try:
                self._repair(run, os.fsencode(finding.path))
            except NotReplacedError as error:
                self.remarks[finding.path] = f"not repaired: {error}"
            except OSError as error:
                self.remarks[finding.path] = f"not repaired: {reason(error)}"
            else:
                self.made.append(finding.path)
                if self._dry_run:
                    is_metered = self._replica.is_metered
                    what = "an object of that size" if is_metered else "the recorded bytes"
                    self.remarks[finding.path] = f"the replica has {what}"
            if run.stopped():
                return

    def _is_wanted(self, finding: Finding) -> bool:
        if finding.state is State.CHANGED and os.fsencode(finding.path) not in self._may_undo:
            how = "if the file is named" if self._may_undo else "without --keep-edits"
            self.remarks[finding.path] = f"not repaired: an edit is undone only {how}"
            return False
        return finding.state in (State.CORRUPT, State.MISSING, State.CHANGED)

    def _repair(self, run: Run, path: bytes) -> None:
        collection = run.collection
        lookup = look_up(collection, run.catalog, path)
        record = lookup.current or lookup.carried_record
        there = collection.storage.stat(path)
        if record is None or (there and not there.is_file):
            raise NotReplacedError("something else is in its place")
        failure = NotReplacedError("the replica does not have it")
        for source in self._sources(path, _paths_of_these_bytes(run, lookup, record.file)):
            try:
                kept = self._restore(run, lookup, source, record.file)
            except NotReplacedError as error:
                failure = error
                continue
            if not self._dry_run:
                self._record(run, look_up(collection, run.catalog, path), source, kept)
            return
        raise failure

    def _sources(self, path: bytes, others: Iterable[bytes]) -> Iterator[tuple[bytes, bytes]]:
        """Yield where a copy may be, in a replica of the whole collection or of what was named.

        It may also have the bytes at one of the `others`.
        """
        if not self._replica.is_folder:
            if path in self._scopes:
                yield os.path.split(self._replica.root)
            return
        below = (paths.relative(path, scope) for scope in self._scopes)
        named = (part or paths.split(path)[1] for part in below if part is not None)
        for candidate in dict.fromkeys((path, *named, *others)):
            if has_file(self._replica.storage, candidate):
                yield self._replica.root, candidate

    def _restore(
        self, run: Run, lookup: Lookup, source: tuple[bytes, bytes], file: File
    ) -> bytes | None:
        def check_copy(root: bytes, candidate: bytes) -> None:
            job = Job(root, candidate, file.size or 0, ranked(file.algorithms), uncached=True)
            facts = run.workers.examine(job)
            if isinstance(facts, Unread):
                raise NotReplacedError(f"the replica's copy is {facts.state}: {facts.detail}")
            if not same_bytes(file, facts.digests):
                raise NotReplacedError("the replica's copy does not have the recorded digest")

        def tick() -> None:
            if run.stopped():
                raise NotReplacedError("the repair was stopped")

        if self._replica.is_metered:  # where a download that cannot be the right one costs money
            size = self._replica.size_of(source, file.size)
            if self._dry_run:
                requests = self._replica.storage.requests_to_read(size)
                run.tally.would_download(WouldDownload(lookup.path, size, requests))
                return None
        if self._dry_run:
            check_copy(*source)
            return None
        # A sidecar is as readable as its file was.
        access = lookup.sidecar.access if lookup.sidecar else private_access(run.collection.state)
        mtime = nanoseconds(file.modified) if file.modified else None
        check = partial(check_copy, run.collection.root)
        return replace_content(run.collection, lookup.path, source, mtime, access, check, tick)

    def _record(
        self, run: Run, lookup: Lookup, source: tuple[bytes, bytes], kept: bytes | None
    ) -> None:
        now = run.collection.storage.stat(lookup.path)
        if lookup.current and lookup.entry and now:
            said = f"restored from {readable(paths.absolute(*source))}"
            said += f"; the replaced bytes are kept as {readable(kept)}" if kept else ""
            record = recovered(lookup.current, said, time.time_ns())
            unproven = FileState(State(lookup.entry.state), lookup.entry.detail)
            change = change_for(run.collection, lookup, record, unproven, now.access)
            run.commit([Update.of(change)])


def _paths_of_these_bytes(run: Run, lookup: Lookup, file: File) -> Iterator[bytes]:
    """Yield where a file has been, and where files with the same digest are or were."""
    for version in lookup.record.files if lookup.record else (file,):
        yield from _tails(former_paths(version))
    for twin in run.catalog.with_digest(lookup.entry.digest, "") if lookup.entry else ():
        yield twin.path


def _tails(absolute: Iterable[bytes]) -> Iterator[bytes]:
    """Yield what each path would be below any root that it may have had, longest first."""
    for path in absolute:
        parts = path.removeprefix(SCHEME).split(b"/")[1:]
        if {b"", b".", b".."}.isdisjoint(parts) and b"\0" not in path:
            yield from (b"/".join(parts[start:]) for start in range(len(parts)))
