"""Run a delivery's claims through the scan's path, and account for each of them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from premisagent.commands.import_.arguments import bases_of, is_ocfl, sources_in
from premisagent.commands.import_.bag import add_bag
from premisagent.commands.import_.checksum_list import add_lists
from premisagent.commands.import_.delivery import Delivery
from premisagent.commands.import_.evidence import gathering
from premisagent.commands.import_.ocfl import add_ocfl
from premisagent.commands.import_.read_lists import read_lists
from premisagent.commands.logged_run import perform
from premisagent.commands.open_collection import exclusively, pool_for
from premisagent.model import paths
from premisagent.model.algorithms import Algorithm, ranked
from premisagent.model.build_record import undescribed
from premisagent.model.corrupt_or_changed import FileState
from premisagent.model.errors import UsageError
from premisagent.model.facts import Job, Unread
from premisagent.model.lifecycle import Supplied, with_supplied
from premisagent.model.notes import GIVEN_UP
from premisagent.model.problems.causes import Cause, failed
from premisagent.model.record import Record
from premisagent.model.settings import Options
from premisagent.model.states import INTEGRITY, PROBLEMS, State, Summary
from premisagent.model.withdrawal import was_never_seen
from premisagent.pipeline.commit.tally import Tally
from premisagent.pipeline.decide.build_change import access_without_file, change_for
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Checks
from premisagent.pipeline.run import Run
from premisagent.pipeline.stage_values import Outcome, Report, Update
from premisagent.pipeline.steps import Steps
from premisagent.pipeline.walk.inherited import folder_at
from premisagent.store.catalog import path_problems
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import SUFFIX
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.change_set import ChangeSet
from premisagent.store.records.lookup import look_up
from premisagent.store.recovery.restored_catalog import remember_problems

_MOST_MISSING_BY_CHANCE = 3


@dataclass(frozen=True, kw_only=True)
class ImportSummary(Summary):
    listed: int = 0
    unlisted: tuple[str, ...] = ()
    unlisted_missing: tuple[str, ...] = ()
    """Recorded files that are gone, and that the delivery does not miss."""
    faults: tuple[str, ...] = ()
    """What makes a bag or an OCFL object invalid, apart from the findings."""
    is_bag: bool = False
    is_ocfl: bool = False
    is_valid: bool = False
    """All that is listed is as listed, whatever else is wrong with it or beside it."""


def import_checksums(
    given: Sequence[PathLike],
    root: PathLike | None,
    options: Options,
    control: Control,
    *,
    digests: Sequence[Algorithm] = (),
    dry_run: bool = False,
) -> ImportSummary:
    """`digests` are the algorithms of those digests for which a list states none."""
    sources = sources_in(given)
    is_package = os.path.isdir(sources[0])
    if is_package and digests:
        raise UsageError("a bag or an OCFL object names its algorithms; leave out --digests")
    in_ocfl = is_package and is_ocfl(sources[0])
    delivery = Delivery(is_bag=is_package and not in_ocfl, is_ocfl=in_ocfl)
    with pool_for(options) as pool:
        collection, bases = bases_of(sources, root, options)
        if is_package:
            (add_ocfl if in_ocfl else add_bag)(delivery, collection.root, bases[0])
        else:
            lists = read_lists(list(zip(sources, bases, strict=True)), collection.root)
            with gathering(collection, pool, control) as evidence:
                add_lists(delivery, lists, digests, evidence)
        importing = _Import(delivery)
        if not delivery.scopes or _is_wrong_folder(delivery, collection):
            if is_package and not dry_run and Catalog.exists(collection):
                _keep_validity(collection, bases[0], delivery, delivery.absent)
            return importing.summary(_nothing_found(delivery).summary(collection.commands))
        with exclusively(collection, "import", dry_run):
            summary = perform(
                collection,
                pool,
                control,
                importing.work,
                log_as=("import", delivery.scopes[0]),
                dry_run=dry_run,
                finish=importing.summary,
            )
            if is_package and not dry_run:
                _keep_validity(collection, bases[0], delivery, set())
    assert isinstance(summary, ImportSummary)
    return replace(summary, scopes=(os.fsdecode(os.path.commonpath(delivery.scopes)),))


def _keep_validity(
    collection: Collection, package: bytes, delivery: Delivery, absent: set[bytes]
) -> None:
    """An invalid package is an open problem until it is imported without a fault, or accepted."""
    by_folder = {package: delivery.faults} | delivery.faults_by_folder
    gone = [f"{os.fsdecode(path)} is not there" for path in sorted(absent)]
    with Catalog.open(collection, writable=True) as catalog:
        for folder, faults in by_folder.items():
            path_problems.set_package_faults(catalog, folder, faults + gone * (folder == package))
        remember_problems(collection, catalog)


def _is_wrong_folder(delivery: Delivery, collection: Collection) -> bool:
    """If no listed file is there, the folder is probably the wrong one, and gets no records."""
    by_chance = _MOST_MISSING_BY_CHANCE if collection.has_state else 0
    return len(delivery.absent) == len(delivery.claims) > by_chance and not delivery.checked_apart


def _nothing_found(delivery: Delivery) -> Tally:
    tally = Tally()
    for path, claims in delivery.claims.items():
        tally.add(Report(path, State.MISSING, _absence(claims)))
        tally.warnings["no listed file is there, so nothing was recorded; is --root needed?"] = None
    return tally


def _absence(claims: Sequence[Supplied]) -> str:
    return f"it is listed in {claims[0].source}, and is not there"


def _is_sidecar(run: Run, path: bytes) -> bool:
    return path.endswith(SUFFIX) and run.catalog.entry(path.removesuffix(SUFFIX)) is not None


class _Import:
    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._seen: set[bytes] = set()
        self._unlisted: tuple[str, ...] = ()
        self._passed_over = 0

    def summary(self, run: Summary) -> ImportSummary:
        delivery, own = self._delivery, self._passed_over
        note = [f"{own:,} of the listed files are premisagent's own records, and not checked"]
        warnings = (*delivery.warnings, *run.warnings, *(note if own else ()))
        nothing = ["nothing was checked"] * (own == len(delivery.claims) > 0)
        run = run.with_errors(*delivery.errors, *map(failed, nothing))
        listed = delivery.claims.keys() | delivery.checked_apart
        missing = (each.path for each in run.findings if each.state is State.MISSING)
        has_failed = run.failed_validation or bool(delivery.faults)
        found = (each for each in run.findings if each.cause is not Cause.UNTRUSTED)
        failing = {os.fsencode(each.path) for each in found if each.state in PROBLEMS}
        return ImportSummary(
            **vars(replace(run, warnings=warnings, not_due=0, failed_validation=has_failed)),
            listed=len(listed) - own,
            unlisted=self._unlisted,
            unlisted_missing=tuple(each for each in missing if os.fsencode(each) not in listed),
            faults=tuple(delivery.faults),
            is_bag=delivery.is_bag,
            is_ocfl=delivery.is_ocfl,
            is_valid=not (delivery.faults or run.errors or failing & listed),
        )

    def work(self, run: Run) -> None:
        if self._delivery.is_bag:
            self._drop_outdated_claims(run)
        steps = Steps(checks=Checks(only=self._claims_for), claims=self._claims_for)
        run.look_at(self._delivery.scopes, steps)
        if not run.stopped():
            run.commit(self._claims_not_met(run))

    def _drop_outdated_claims(self, run: Run) -> None:
        """Make it the bag's fault, and not the file's, if a person has accepted other bytes."""
        stat = run.collection.storage.stat
        for entry in run.catalog.entries(self._delivery.claims.keys() - self._delivery.absent):
            now = entry.first_iri and entry.state == State.OK and stat(entry.path)
            if now and now.stamp == entry.stamp:
                claims, record = self._delivery.claims[entry.path], run.catalog.record(entry)
                past = {each for file in record.earlier for each in file.digests} - entry.digests
                if outdated := [each for each in claims if (each.algorithm, each.value) in past]:
                    claims[:] = [each for each in claims if each not in outdated]
                    said = f"{outdated[0].source} has an earlier version's digest for"
                    self._delivery.faults.append(f"{said} {os.fsdecode(entry.path)}")

    def _claims_for(self, path: bytes) -> Sequence[Supplied]:
        self._seen.add(path)
        return self._delivery.claims.get(path, ())

    def _claims_not_met(self, run: Run) -> Iterator[Outcome]:
        delivery = self._delivery
        reported = {os.fsencode(f.path) for f in run.tally.findings if f.state in INTEGRITY}
        for path in sorted(delivery.claims.keys() - (self._seen - delivery.absent)):
            folder = paths.split(path)[0]
            is_record = any(map(run.collection.is_own_folder, paths.descent(folder)))
            is_package = delivery.is_bag or delivery.is_ocfl
            if not is_package and (is_record or _is_sidecar(run, path)):
                self._passed_over += 1
            elif path in delivery.absent:
                yield from self._missing(run, path, tell=path not in reported)
            elif path not in reported:
                yield self._check_unrecorded(run, path)
        self._unlisted = tuple(
            os.fsdecode(path)
            for path in sorted(self._seen - delivery.claims.keys() - delivery.manifests)
            if path not in delivery.checked_apart
            and any(paths.relative(path, folder) is not None for folder in delivery.unlisted_in)
        )

    def _missing(self, run: Run, path: bytes, *, tell: bool) -> Iterator[Outcome]:
        collection, claims = run.collection, self._delivery.claims[path]
        if run.offline.offline_above(paths.split(path)[0]) is not None:
            return
        missing = FileState(State.MISSING, _absence(claims))
        why = self._delivery.not_recorded.get(path)
        if (entry := run.catalog.entry(path)) and (entry.forgotten or entry.excluded):
            self._blame_the_bag(path, "is not there")
        if entry and entry.forgotten:
            missing = FileState(State.MISSING, GIVEN_UP + missing.detail)
        if tell:
            yield Report(
                path, missing.state, missing.detail + f"; {why}, so it gets no record" * bool(why)
            )
        if why:
            return
        where = folder_at(collection, paths.split(path)[0])
        in_package = where is None or where.package is not None
        lookup = look_up(collection, run.catalog, path, in_package or bool(collection.sidecar_dir))
        if lookup.entry is None and lookup.sidecar is None:
            record = Record(with_supplied(undescribed(collection.location(path)), claims))
        elif lookup.current and was_never_seen(lookup.current.file) and not lookup.fault:
            # It is to stay missing if the other list that has it is withdrawn.
            record = replace(lookup.current, file=with_supplied(lookup.current.file, claims))
        else:
            return
        access = (
            lookup.sidecar.access if lookup.sidecar else access_without_file(collection, lookup)
        )
        yield Update(ChangeSet((change_for(collection, lookup, record, missing, access),)))

    def _check_unrecorded(self, run: Run, path: bytes) -> Report:
        """A listed file that patterns exclude gets no record, but its claim is still checked."""
        claims = self._delivery.claims[path]
        algorithms = ranked(each.algorithm for each in claims)
        facts = run.workers.examine(Job(run.collection.root, path, 0, algorithms, uncached=True))
        if isinstance(facts, Unread):
            return Report(path, facts.state, facts.detail)
        if wrong := [each for each in claims if facts.digests[each.algorithm] != each.value]:
            kind = wrong[0].algorithm
            detail = f"{kind} is {facts.digests[kind]}, listed {wrong[0].value}; it is excluded"
            self._blame_the_bag(path, "does not have its listed digest")
            return Report(path, State.CORRUPT, detail)
        return Report(path, State.OK)

    def _blame_the_bag(self, path: bytes, fault: str) -> None:
        """Keep a problem open that the file's own row is not going to hold."""
        if self._delivery.is_bag:
            self._delivery.faults.append(f"{os.fsdecode(path)} {fault}")
