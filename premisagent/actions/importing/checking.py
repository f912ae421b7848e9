"""Run a delivery's claims through the scan's path, and account for each of them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from premisagent.actions import session
from premisagent.actions.cases import load_case
from premisagent.actions.context import Context
from premisagent.actions.folders import folder_at, is_own
from premisagent.actions.importing.bags import add_bag
from premisagent.actions.importing.delivery import Delivery
from premisagent.actions.importing.listed import add_manifest
from premisagent.actions.plan import Control, Plan
from premisagent.actions.recording import access_without_file, change_for
from premisagent.actions.tally import Report, Tally
from premisagent.disk import paths
from premisagent.model.algorithms import ranked
from premisagent.model.checking import Verdict
from premisagent.model.describing import undescribed
from premisagent.model.errors import UsageError
from premisagent.model.facts import Job, Unread
from premisagent.model.lifecycle import Supplied, with_supplied
from premisagent.model.record import Record
from premisagent.model.settings import Options
from premisagent.model.states import INTEGRITY, State, Summary
from premisagent.store.collection import Collection
from premisagent.store.commit import Unit
from premisagent.store.locating import PathLike, locate
from premisagent.store.sidecars import SUFFIX

_MOST_MISSING_BY_CHANCE = 3


@dataclass(frozen=True, kw_only=True)
class ImportSummary(Summary):
    listed: int = 0
    unlisted: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    """What makes a bag invalid, apart from the findings."""
    is_bag: bool = False

    @property
    def exit_code(self) -> int:
        return 1 if self.faults else super().exit_code


def import_checksums(
    given: Sequence[PathLike],
    root: PathLike | None,
    options: Options,
    control: Control,
    *,
    dry_run: bool = False,
) -> ImportSummary:
    sources = [_bag_or_manifest(os.fsencode(each)) for each in given]
    is_bag = any(map(os.path.isdir, sources))
    if is_bag and len(sources) > 1:
        raise UsageError("import one bag at a time")
    delivery = Delivery(is_bag=is_bag)
    with session.pool_for(options) as pool:
        collection, bases = _bases(sources, root, options)
        for source, base in zip(sources, bases, strict=True):
            if is_bag:
                add_bag(delivery, collection.root, base)
            else:
                add_manifest(delivery, source, collection.root, base, pool)
        account = _Account(delivery)
        if not delivery.scopes or _is_astray(delivery, collection):
            return account.summary(_nothing_found(delivery).summary(collection.root))
        plan = Plan(checks=True, supplied=account.claims_for, dry_run=dry_run)
        with session.exclusively(collection, "import", dry_run):
            summary = session.perform(
                collection,
                delivery.scopes,
                pool,
                plan,
                control,
                "import",
                account.settle,
                account.summary,
            )
    assert isinstance(summary, ImportSummary)
    return summary


def _bag_or_manifest(given: bytes) -> bytes:
    folder, name = os.path.split(given)
    return (folder or b".") if name == b"bagit.txt" and not os.path.isdir(given) else given


def _is_astray(delivery: Delivery, collection: Collection) -> bool:
    """If no listed file is there, the folder is probably the wrong one, and gets no records."""
    by_chance = _MOST_MISSING_BY_CHANCE if collection.has_state else 0
    return len(delivery.absent) == len(delivery.claims) > by_chance


def _nothing_found(delivery: Delivery) -> Tally:
    tally = Tally()
    for path, claims in delivery.claims.items():
        tally.add(Report(path, State.MISSING, _absence(claims)))
        tally.warnings["no listed file is there, so nothing was recorded; is --root needed?"] = None
    return tally


def _absence(claims: Sequence[Supplied]) -> str:
    return f"it is listed in {claims[0].source}, and is not there"


def _bases(
    sources: list[bytes], root: PathLike | None, options: Options
) -> tuple[Collection, list[bytes]]:
    """Return the collection, and for each source the folder that its paths start from."""
    if root is not None and not os.path.isdir(root):
        raise UsageError(f"--root {os.fsdecode(root)} is not a folder")
    folders = [
        source if os.path.isdir(source) else root or os.path.dirname(source) or b"."
        for source in sources
    ]
    folders = [os.path.realpath(os.fsencode(folder)) for folder in folders]
    collection = locate(os.path.commonpath(list(map(os.fsencode, folders))), options)[0]
    return collection, [paths.relative(os.fsencode(f), collection.root) or b"" for f in folders]


def _is_sidecar(context: Context, path: bytes) -> bool:
    return path.endswith(SUFFIX) and context.catalog.entry(path.removesuffix(SUFFIX)) is not None


class _Account:
    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._seen: set[bytes] = set()
        self._unlisted: tuple[str, ...] = ()
        self._passed_over = 0

    def summary(self, run: Summary) -> ImportSummary:
        delivery, own = self._delivery, self._passed_over
        note = [f"{own:,} of the listed files are premisagent's own records, and not checked"]
        warnings = (*delivery.warnings, *run.warnings, *(note if own else ()))
        errors = ("nothing was checked",) if own == len(delivery.claims) > 0 else ()
        return ImportSummary(
            **vars(replace(run, warnings=warnings, errors=run.errors + errors, not_due=0)),
            listed=len(delivery.claims) - own,
            unlisted=self._unlisted,
            faults=tuple(delivery.faults),
            is_bag=delivery.is_bag,
        )

    def claims_for(self, path: bytes) -> Sequence[Supplied]:
        self._seen.add(path)
        return self._delivery.claims.get(path, ())

    def settle(self, context: Context) -> None:
        delivery = self._delivery
        reported = {os.fsencode(f.path) for f in context.tally.findings if f.state in INTEGRITY}
        for path in sorted(delivery.claims.keys() - (self._seen - delivery.absent)):
            folder = paths.split(path)[0]
            is_record = any(is_own(context.collection, step) for step in paths.descent(folder))
            if not delivery.is_bag and (is_record or _is_sidecar(context, path)):
                self._passed_over += 1
            elif path in delivery.absent:
                self._missing(context, path, tell=path not in reported)
            elif path not in reported:
                self._check_unrecorded(context, path)
        self._unlisted = tuple(
            os.fsdecode(path)
            for path in sorted(self._seen - delivery.claims.keys() - delivery.manifests)
            if any(paths.relative(path, folder) is not None for folder in delivery.unlisted_in)
        )

    def _missing(self, context: Context, path: bytes, *, tell: bool) -> None:
        collection, claims = context.collection, self._delivery.claims[path]
        if context.storage.offline_above(paths.split(path)[0]) is not None:
            return
        verdict = Verdict(State.MISSING, _absence(claims))
        if tell:
            context.tally.add(Report(path, verdict.state, verdict.detail))
        where = folder_at(collection, paths.split(path)[0])
        in_package = where is None or where.package is not None
        case = load_case(
            collection, context.catalog, path, in_package or bool(collection.sidecar_dir)
        )
        if case.entry is None and case.sidecar is None:
            record = Record(with_supplied(undescribed(collection.location(path)), claims))
            access = access_without_file(collection, case)
            context.ledger.add(Unit((change_for(collection, case, record, verdict, access),)))

    def _check_unrecorded(self, context: Context, path: bytes) -> None:
        """A listed file that patterns exclude gets no record, but its claim is still checked."""
        claims = self._delivery.claims[path]
        algorithms = ranked(each.algorithm for each in claims)
        facts = context.pool.examine(
            Job(context.collection.root, path, 0, algorithms, uncached=True)
        )
        if isinstance(facts, Unread):
            context.tally.add(Report(path, facts.state, facts.detail))
        elif wrong := [each for each in claims if facts.digests[each.algorithm] != each.value]:
            kind = wrong[0].algorithm
            detail = f"{kind} is {facts.digests[kind]}, listed {wrong[0].value}; it is excluded"
            context.tally.add(Report(path, State.CORRUPT, detail))
        else:
            context.tally.add(Report(path, State.OK))
