"""Move a collection's sidecars and state to another place."""

import contextlib
import os
import shlex
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from premisagent.commands.relocate_target import check_target, relocation_of
from premisagent.model import paths
from premisagent.model.errors import OfflineError, PremisAgentError, StoreError, in_plain_words
from premisagent.model.problems.causes import Cause, Problem, failed
from premisagent.model.quantities import counted
from premisagent.model.settings import Options
from premisagent.model.states import Finding, State, Summary
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.pipeline.progress_and_stop import Control
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.concurrent_io import WIDTH_FOR_SLOW_STORAGE, InFlight
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import locks, own_files, relocation_journal
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.relocation_journal import Relocation
from premisagent.store.locate.inner_collections import mark_joined_again
from premisagent.store.records.commit import Committer
from premisagent.store.recovery.restored_catalog import reopen_lost_problems
from premisagent.store.relocation.clean_up import clean_up
from premisagent.store.relocation.place_sidecars import Placed, SidecarMover
from premisagent.store.relocation.switch import begin, copy_and_switch

_MOST_NAMED = 10


@dataclass(frozen=True, kw_only=True)
class RelocateSummary(Summary):
    """Its findings are the bad records that were left where they are."""

    state_dir: str
    flags: str
    """Those that find the records now."""
    was_there: bool
    """The state and the mirror were already in their place."""
    sidecars_moved: int = 0
    """To or from beside their files."""
    in_packages: int = 0


class _StoppedError(PremisAgentError):
    cause = Cause.STOPPED


def relocate(
    path: str, to: str | None, state: str | None, options: Options, control: Control, dry_run: bool
) -> RelocateSummary:
    """Move the sidecars `to` a folder, or else beside their files, and the state with them."""
    started = time.monotonic()
    relocation = relocation_of(path, to, state, options)
    warnings = [] if dry_run else _end_earlier_one(relocation)
    relocation = relocation_of(path, to, state, options)
    old, new = relocation.old, relocation.new
    check_target(relocation)
    was_there = not (relocation.moves_state or relocation.moves_mirror)
    summary = RelocateSummary(
        root=paths.as_text(new.root),
        sidecar_dir=paths.as_text(new.sidecar_dir) if new.sidecar_dir else None,
        state_dir=paths.as_text(new.state),
        flags=shlex.join(new.locating_flags),
        commands=replace(new, config=None).commands,  # which has yet to be changed to match
        was_there=was_there,
    )
    if dry_run:
        return summary
    tick = _ticker(control, _files_in(old) * (2 if old.sidecar_dir and not was_there else 1))
    is_slow = any(storage_at(each).is_remote() for each in (old.root, old.mirror, new.mirror))
    with contextlib.closing(InFlight(WIDTH_FOR_SLOW_STORAGE if is_slow else 1)) as in_flight:
        if not was_there:
            warnings += _switch(relocation, in_flight, tick)
        summary = replace(summary, warnings=tuple(warnings))
        sweep = was_there or not old.sidecar_dir
        summary = _place_sidecars(new, summary, in_flight, tick, sweep)
    return replace(summary, seconds=time.monotonic() - started)


def _end_earlier_one(wanted: Relocation) -> list[str]:
    """Clean up after one that was killed, whichever side has its journal."""
    left = []
    for side in (wanted.new, wanted.old):
        if relocation_journal.is_under_way(side.state):
            earlier = relocation_journal.read(side.state)
            with locks.all_others_out(wanted.old):
                if earlier and earlier.old.root == side.root:
                    left += clean_up(earlier)
                elif side is wanted.old:
                    os.unlink(side.in_state(relocation_journal.JOURNAL_FILE))
    return left


def _files_in(collection: Collection) -> int:
    """Refuse a collection whose storage is away, if its catalog can be read at all."""
    with contextlib.suppress(StoreError), Catalog.open(collection, writable=False) as catalog:
        is_mounted = collection.capabilities.is_mounted
        if is_mounted and OfflineCheck(collection.storage, catalog).is_offline(b""):
            root = paths.as_text(collection.root)
            raise OfflineError(f"storage offline: {root} is absent or empty; mount it first")
        return catalog.totals(b"")[0]
    return 0


def _ticker(control: Control, total: int) -> Callable[[int], None]:
    done = 0

    def tick(more: int) -> None:
        nonlocal done
        done += more
        control.progress(done, total)
        if control.stop.is_set():
            raise _StoppedError("stopped early")

    return tick


def _switch(relocation: Relocation, in_flight: InFlight, tick: Callable[[int], None]) -> list[str]:
    old = relocation.old
    # Where this cannot be done, the copy is refused if it had to be.
    with contextlib.suppress(StoreError), Catalog.open(old, writable=True) as catalog:
        Committer(old, catalog, in_flight).recover()
        reopen_lost_problems(old, catalog)
    with locks.all_others_out(old), contextlib.ExitStack() as held:
        if relocation_journal.is_under_way(old.state) or not old.has_state:
            raise StoreError("the records were moved or removed meanwhile; run this again")
        try:
            begin(relocation)
            if relocation.moves_state:
                held.enter_context(locks.only_one(relocation.new, "relocate"))
            copy_and_switch(relocation, in_flight, tick)
        except (OSError, StoreError, _StoppedError) as error:
            why = in_plain_words(error)
            if not relocation.has_switched:
                raise StoreError(f"{why}. The records are still where they were") from error
        finally:
            left = clean_up(relocation)
    return left


def _place_sidecars(
    collection: Collection,
    summary: RelocateSummary,
    in_flight: InFlight,
    tick: Callable[[int], None],
    sweep: bool,
) -> RelocateSummary:
    errors = []
    with (
        locks.only_one(collection, "relocate"),
        Catalog.open(collection, writable=True) as catalog,
        run_history.running(catalog, "relocate", b"") as line,
    ):
        offline = OfflineCheck(collection.storage, catalog)
        mover = SidecarMover(
            collection, catalog, in_flight, lambda at: offline.offline_above(at) is not None
        )
        try:
            if collection.capabilities.can_be_written:
                mark_joined_again(collection, catalog)
                mover.move_all(tick, sweep=sweep)
        except (StoreError, _StoppedError) as error:
            errors.append(error.problem)
        placed = mover.placed
        errors += _failures(placed)
        if errors:
            errors.append(
                failed("each sidecar counts where it now is; run this again to move the rest")
            )
        own_files.prune_mirror(collection)
        bad = placed.bad_records.items()
        summary = replace(
            summary,
            counts={**summary.counts, State.BAD_RECORD: len(bad)},
            findings=tuple(Finding(paths.as_text(p), State.BAD_RECORD, why) for p, why in bad),
            warnings=(*summary.warnings, *_warnings(placed, collection)),
            sidecars_moved=placed.moved,
            in_packages=placed.in_packages,
        ).with_errors(*errors)
        with contextlib.suppress(StoreError):
            run_history.end_run(catalog, line, summary, "", None)
    return summary


def _failures(placed: Placed) -> Iterator[Problem]:
    for path, why in list(placed.failures.items())[:_MOST_NAMED]:
        yield failed(f"the sidecar of {paths.as_text(path)} was not moved: {why}")
    if (more := len(placed.failures) - _MOST_NAMED) > 0:
        yield failed(f"nor were {more:,} more")
    if placed.not_found:
        yield Problem(
            Cause.FILES_ABSENT, "", f"not where the last scan saw it: {_some(placed.not_found)}"
        )


def _warnings(placed: Placed, collection: Collection) -> Iterator[str]:
    if placed.without_room:
        yield (
            f"the sidecar of {_some(placed.without_room)} stays in "
            f"{paths.as_text(collection.mirror)}: its folder is gone, or another file has its name"
        )
    if placed.quarantined:
        yield (
            f"a second sidecar of {_some(placed.quarantined)} said more than the one that counts, "
            f"and is kept in {paths.as_text(collection.in_state(own_files.QUARANTINE))}"
        )


def _some(files: list[bytes]) -> str:
    more = f" and {counted(len(files) - 1, 'other file')}" if files[1:] else ""
    return paths.as_text(files[0]) + more
