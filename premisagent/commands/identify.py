"""Record a person's identification of files' format, or withdraw it."""

import os
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from premisagent.commands.event import eligible_files
from premisagent.commands.logged_run import perform
from premisagent.commands.open_collection import ensure_state, pool_for, recorded
from premisagent.examine.identify import signature_files
from premisagent.model import manual_identification as by_hand
from premisagent.model.build_record import with_identifications
from premisagent.model.corrupt_or_changed import same_bytes
from premisagent.model.errors import UsageError
from premisagent.model.facts import Facts, Job
from premisagent.model.lifecycle import Approval
from premisagent.model.problems.causes import failed
from premisagent.model.record import Agent, AgentKind, File, Format, Record
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.model.text import note
from premisagent.pipeline.amend import amend
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.run import Run
from premisagent.pipeline.steps import Steps
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.lookup import look_up

_AS_WRITTEN = re.compile(r"(?:.*pronom/)?((?:x-)?fmt/\d+)/?", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class IdentifySummary(Summary):
    identified: tuple[str, ...]
    """The files whose records got the identification, or its withdrawal."""
    format: str


def identify(
    given: Sequence[PathLike], puid: str | None, approval: Approval, options: Options
) -> IdentifySummary:
    """Record a person's identification; without a PUID, withdraw it."""
    if folder := next(filter(os.path.isdir, given), None):
        raise UsageError(f"{os.fsdecode(folder)} is a folder; name the files")
    collection, scopes = recorded(given, options)
    files = list(dict.fromkeys(scopes))
    chosen = None if puid is None else _format_of(puid, collection)
    person, done = Agent.named(AgentKind.PERSON, note(approval.person)), list[str]()

    def work(run: Run) -> None:
        run.look_at(files, Steps())
        if run.stopped():
            return
        iris = eligible_files(run, files)
        if not chosen:
            _require_something_to_withdraw(run, iris)

        def amended(path: bytes, record: Record) -> Record | None:
            file: File | None = record.file
            if record.file.iri != iris[path]:  # other bytes were accepted meanwhile
                return None
            if chosen:
                now = time.time_ns()
                file = by_hand.identified(record.file, *chosen, approval.reason, person, now)
            else:
                file = _withdrawn(run, path, record.file, approval.reason, person)
            return replace(record, file=file) if file else None

        done.extend(amend(run, iris, amended))

    ensure_state(collection)
    with pool_for(options) as pool:
        summary = perform(collection, pool, Control(), work)
    if len(done) < len(files) and not summary.exit_code:
        summary = summary.with_errors(failed("it was not recorded for every file"))
    said = f"{chosen[0].title} ({chosen[0].key})" if chosen else ""
    return IdentifySummary(**vars(summary), identified=tuple(done), format=said)


def _format_of(given: str, collection: Collection) -> tuple[Format, str]:
    """Return the format as siegfried would name it, and its MIME type."""
    written = _AS_WRITTEN.fullmatch(given.strip())
    identifier = written[1].lower() if written else given.strip()
    path = collection.signature_file
    own = [signature_files.inflated(signature_files.read_signature_file(path).data)] if path else []
    # A format that PRONOM added after the collection's signature file was made is as good as any.
    for data in (*own, *(signature_files.built_in() if written else ())):
        if found := signature_files.look_up_format(data, identifier):
            return found
    if not written:
        raise UsageError(f"{given!r} is no PUID, such as fmt/354, and no local format's identifier")
    raise UsageError(
        f"{identifier} is not in the PRONOM release at hand; if it is a newer format, "
        "give `scan` a --signature-file that has it"
    )


def _require_something_to_withdraw(run: Run, files: Iterable[bytes]) -> None:
    for path in files:
        record = look_up(run.collection, run.catalog, path).record
        if record and not (
            by_hand.standing_identification(record.file) or by_hand.formats_by_hand(record.file)
        ):
            raise UsageError(f"{os.fsdecode(path)} has no identification by a person to withdraw")


def _withdrawn(run: Run, path: bytes, file: File, reason: str, person: Agent) -> File | None:
    """Return the file as identified anew, so that its record is never without a format."""
    file = by_hand.withdrawn(file, reason, person, time.time_ns())
    collection, algorithms = run.collection, tuple(sorted(file.algorithms))
    job = Job(collection.root, path, file.size or 0, algorithms, engines_if_same=collection.engines)
    facts = run.workers.examine(job)
    if not (isinstance(facts, Facts) and same_bytes(file, facts.digests)):
        warning = f"{os.fsdecode(path)} cannot be read as it was recorded; verify it"
        run.tally.warnings[warning] = None
        return None
    return with_identifications(file, facts)
