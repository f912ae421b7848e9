"""The pipeline: walk, select, examine, match, decide, commit. `Run.look_at` is the whole of it."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import chain

from premisagent.examine.workers.interface import Workers
from premisagent.model.problems.causes import Problem, failed
from premisagent.model.states import STILL_EXCLUDED, Downloads, Summary
from premisagent.pipeline import build_record_in_worker
from premisagent.pipeline.commit.groups import NEWLY_EXCLUDED, Commits
from premisagent.pipeline.commit.tally import STOPPED, Tally
from premisagent.pipeline.commit.update_path_problems import PathProblems
from premisagent.pipeline.decide.digital_signatures import keep_unsigned
from premisagent.pipeline.decide.file_state import Decider
from premisagent.pipeline.examine import examine
from premisagent.pipeline.look_again import SecondLooks
from premisagent.pipeline.match.missing import MissingFiles
from premisagent.pipeline.match.new_moved_or_copied import Matcher
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.quick_check import QuickChecks
from premisagent.pipeline.requirements import Describe, Requirements
from premisagent.pipeline.select.bag_claims import BagClaims
from premisagent.pipeline.select.look_up_files import Selector
from premisagent.pipeline.select.plan_reads import ReadPlanner
from premisagent.pipeline.select.read_order_and_limits import Budget, Limits
from premisagent.pipeline.stage_values import NotReached
from premisagent.pipeline.steps import Steps
from premisagent.pipeline.stop_on_outage import Outage
from premisagent.pipeline.walk.compare import Comparison
from premisagent.pipeline.walk.folders import Walk
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.concurrent_io import WIDTH_FOR_SLOW_STORAGE, InFlight
from premisagent.storage.interface import has_file
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_in_bucket import out_of_reach
from premisagent.store.records.commit import Committer
from premisagent.store.recovery.replica_check import (
    Sample,
    drop_checks_made_elsewhere,
    sample_checked_files,
)
from premisagent.store.scratch.move_evidence import MoveEvidence
from premisagent.store.scratch.worklist import Worklist

_FIRST_SCAN = 400
"""How many files to expect where nothing is recorded yet, and the walk is slow."""


@dataclass
class Run:
    """One command's work on one open collection. Commands use it; no stage gets to see it."""

    collection: Collection
    catalog: Catalog
    workers: Workers
    control: Control
    dry_run: bool

    def __post_init__(self) -> None:
        collection, catalog, workers = self.collection, self.catalog, self.workers
        self.tally = Tally()
        is_slow = collection.storage.is_remote() or storage_at(collection.mirror).is_remote()
        width = WIDTH_FOR_SLOW_STORAGE if is_slow and not workers.sequential else 1
        self._in_flight = InFlight(width)
        committer = None if self.dry_run else Committer(collection, catalog, self._in_flight)
        self.commit = Commits(collection, catalog, self.tally, committer)
        self.offline = OfflineCheck(collection.storage, catalog)
        self.saw_every_file = False
        """Each file in its scopes has a record, or has been counted as having none."""
        self._worklist = Worklist()
        self._bytes_before = workers.bytes_read
        self._outage = Outage(collection.root)

    def look_at(self, scopes: Sequence[bytes], steps: Steps) -> None:
        """Bring the records of the files at or below each scope up to date."""
        collection, catalog, commit = self.collection, self.catalog, self.commit
        self._warm_up(scopes, steps)
        try:
            problems = self._begin(scopes)
        except OSError as error:
            if collection.capabilities.errors_are_per_file:
                raise
            raise out_of_reach(collection.root, error) from None
        if problems.unsigned:
            first = keep_unsigned(problems.unsigned)
            steps = replace(steps, after_decision=(first, *steps.after_decision))
        with closing(MoveEvidence()) as evidence:
            second_looks = SecondLooks(scopes, evidence, dry_run=self.dry_run)
            walk, select, quick, match, decide = self._stages(steps, evidence, second_looks)
            missing = MissingFiles(collection, catalog, evidence, self.offline, steps.gate)
            paths_to_walk = second_looks.first()
            while True:
                # The walk ends before any file is read, since reading goes in order of urgency.
                again = commit(walk(paths_to_walk))
                sightings = (each for each in self._worklist.take() if not match.holds(each.path))
                selected = select(sightings, self._worklist.waiting)
                results = self._outage.watch(examine(selected, self.workers, self.stopped))
                examined = quick.finish(results)
                again += commit(decide(match(examined)))
                if self.stopped():
                    left = chain(select.taken.values(), sightings)
                    commit(NotReached(each.path, each.size, each.stamp) for each in left)
                    break
                # Files that took each other's names can be told only now that all have been read.
                again += commit(decide(match.finish()))
                # A file is missing only once nothing is left that could turn out to be that file.
                all_read = not (self.tally.not_reached or self.tally.left_offline)
                again = again or commit(missing.report(all_read=all_read))
                if not again:
                    break
                paths_to_walk = second_looks.admit(again)
        self._finish(scopes, steps, problems)

    def stopped(self) -> bool:
        """Show a sign of life, and tell whether the caller wants the run to end."""
        self.tally.bytes_read = self.workers.bytes_read - self._bytes_before
        self.control.progress(self.tally.bytes_read, self._worklist.bytes_to_read)
        self.control.backlog(self._worklist.waiting + self.workers.pending)
        return self.control.stop.is_set() or self.failure is not None

    @property
    def failure(self) -> Problem | None:
        """Why no more files can be read, if that is so."""
        return failed(why) if (why := self.workers.failure) else self._outage.failure

    def close(self) -> None:
        self._worklist.close()
        self._in_flight.close()
        if self.workers.busy:
            self.workers.close()

    def summary(self) -> Summary:
        self.tally.warnings.update(self.workers.warnings)
        return self.tally.summary(self.collection.commands)

    def _stages(
        self, steps: Steps, evidence: MoveEvidence, second_looks: SecondLooks
    ) -> tuple[Walk, Selector, QuickChecks, Matcher, Decider]:
        collection, catalog, dry_run = self.collection, self.catalog, self.dry_run
        wanted = Requirements(collection, steps.describe, self.workers.engines)
        comparison = Comparison(
            collection,
            catalog,
            self._worklist,
            evidence,
            wanted,
            steps.checks,
            with_path_problem=self.tally.with_path_problem,
            limited=steps.limits != Limits(),
            dry_run=dry_run,
        )
        walk = Walk(
            collection,
            catalog,
            comparison,
            self.offline,
            self.stopped,
            self._in_flight,
            is_unseen=second_looks.take_on,
            dry_run=dry_run,
        )
        quick = QuickChecks(collection, catalog, wanted, steps.checks)
        planner = ReadPlanner(
            collection,
            catalog,
            evidence,
            wanted,
            steps.checks,
            steps.on_change,
            steps.inspect,
            may_prepare=not steps.after_decision,
            dry_run=dry_run,
        )
        select = Selector(
            collection,
            catalog,
            planner,
            quick,
            self._in_flight,
            claims=BagClaims(collection.storage, steps.claims),
            after_lookup=steps.after_lookup,
            budget=Budget(steps.limits),
            gate=steps.gate,
            skip_offline=steps.skip_offline,
            dry_run=dry_run,
            in_full=second_looks.in_full,
            on_unrecorded=steps.on_unrecorded,
            on_unexpected_read=self._worklist.expect_more,
        )
        match = Matcher(
            collection,
            catalog,
            evidence,
            self.offline,
            steps.gate,
            on_unrecorded=None if wanted.describes else steps.on_unrecorded,
            may_look_at=second_looks.is_unseen if wanted.describes else lambda _: False,
            needs_formats=not dry_run,
        )
        decide = Decider(collection, wanted, steps.on_change, steps.after_decision, steps.checks)
        return walk, select, quick, match, decide

    def _warm_up(self, scopes: Sequence[bytes], steps: Steps) -> None:
        """Start workers during the walk, if it is already plain that there is much to read."""
        if list(scopes) != [b""] or self.dry_run:
            return
        recorded, checks = self.catalog.totals(b"")[0], steps.checks
        if checks and checks.quick and checks.before > time.time():
            needed = "" if checks.refresh_sidecars else build_record_in_worker.__name__
            self.workers.warm_up(recorded, (), needed)
        elif steps.describe is Describe.NEW_FILES and not recorded:
            expected = _FIRST_SCAN if self._in_flight.width > 1 else 0
            self.workers.warm_up(expected, self.collection.engines, build_record_in_worker.__name__)

    def _begin(self, scopes: Sequence[bytes]) -> PathProblems:
        collection, catalog = self.collection, self.catalog
        if self.dry_run and collection.capabilities.is_metered:
            self.offline.is_offline(b"")  # raises if it is out of reach
            self.tally.downloads = self.tally.downloads or Downloads()
        if not self.dry_run and not self.offline.is_offline(b""):
            self.commit.finish_interrupted()
            if sample_checked_files(collection, catalog, b"") in (Sample.COPIES, Sample.REPLACED):
                drop_checks_made_elsewhere(collection, catalog)
        problems = PathProblems(collection.storage, catalog, scopes)
        self.tally.with_path_problem = set(problems.paths)
        return problems

    def _finish(self, scopes: Sequence[bytes], steps: Steps, problems: PathProblems) -> None:
        tally, catalog, finished = self.tally, self.catalog, not self.stopped()
        for folder in sorted(tally.offline):
            if catalog.has_files(folder):  # or else they have all turned up elsewhere
                tally.storage_offline(folder)
        if not finished:
            tally.add(STOPPED)
        if NEWLY_EXCLUDED not in tally.warnings and any(map(catalog.has_excluded, scopes)):
            tally.warnings[STILL_EXCLUDED] = None
        if self.dry_run:
            return
        self.commit.finish_interrupted()
        if self.offline.new_identities:
            catalog.remember_folders(self.offline.new_identities)

        def is_gone(path: bytes) -> bool:
            """Tell whether a file that has no record, and was not left unread again, needs none."""
            with suppress(OSError):
                return looked_into(path)
            return False

        def looked_into(path: bytes) -> bool:
            if steps.describe in (Describe.NEW_FILES, Describe.AGAIN):
                return not steps.gate.expects(path)
            # A run that only checks does not look into a file that has no record.
            return catalog.has_files(path) or not has_file(self.collection.storage, path)

        problems.store(tally, self.offline, looked_into if finished else None)
        self.saw_every_file = finished and not tally.left_out_files
        for scope in scopes if self.saw_every_file else ():
            self.commit.stubs.drop_settled(scope, is_gone)
            self.commit.unrecorded.drop_others(scope)
            if tally.unrecorded:
                run_history.uncover_if_patterns_went(catalog, scope, tally.patterns)
