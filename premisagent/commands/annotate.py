"""State what a profile says about the files of a collection."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from premisagent.commands.logged_run import ExclusiveCommand
from premisagent.commands.open_collection import recorded
from premisagent.model.paths import as_text
from premisagent.model.profile_statements import is_annotated
from premisagent.model.record import Record
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.pipeline.amend import amend
from premisagent.pipeline.decide.apply_profile import Annotator
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.steps import Steps
from premisagent.profiles.profile import Profile, load_profile, placeholders
from premisagent.profiles.rules import Rule
from premisagent.profiles.values import composed, filled, has_placeholder
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.scratch.temporary import FirstPaths

_MOST_WARNINGS = 20


@dataclass(frozen=True, kw_only=True)
class AnnotateSummary(Summary):
    annotated: tuple[str, ...] = ()
    """The files whose records changed."""


def annotate(
    path: PathLike, profile_path: str, options: Options, control: Control, *, dry_run: bool = False
) -> AnnotateSummary:
    profile = load_profile(profile_path)
    collection, scopes = recorded([path], options)
    collection = collection.implemented_by(profile.implementer, profile.name)
    annotated: list[str] = []

    def work(run: Run) -> None:
        run.look_at(scopes, Steps(describe=Describe.NOTHING))
        annotator = Annotator(profile, collection.root, run.catalog)
        files = _files(run, profile, annotator, scopes[0])
        annotated.extend(amend(run, files, annotator.annotated))

    command = ExclusiveCommand("annotate", collection, scopes, options, control, dry_run)
    summary = command.perform(work)
    return AnnotateSummary(**vars(summary), annotated=tuple(annotated))


def relate_new_files(run: Run, profile: Profile, new_files: list[bytes]) -> None:
    """Link new files, which were annotated one by one, with each other and their neighbours."""
    annotator, new = Annotator(profile, run.collection.root, run.catalog), set(new_files)
    entries = run.catalog.entries(new_files)
    neighbours = {path for entry in entries for path in annotator.relatives.affected_by(entry)}

    def amendment(path: bytes, record: Record) -> Record | None:
        return annotator.annotated(path, record) if path in new or is_annotated(record) else None

    amend(run, sorted(new | neighbours), amendment)


def _files(run: Run, profile: Profile, annotator: Annotator, scope: bytes) -> Iterator[bytes]:
    unused, warnings = set(profile.rules), run.tally.warnings
    with closing(FirstPaths()) as given:
        for entry in run.catalog.paged(scope):
            if not entry.forgotten:
                rules = profile.selecting(entry.path, entry.puid, entry.mime)
                unused.difference_update(rules)
                lacking = annotator.lacking_master(entry.path, entry.puid, entry.mime)
                shared = _same_identifiers(given, run.collection.root, entry.path, rules)
                for warning in (lacking, *shared):
                    if warning and len(warnings) < _MOST_WARNINGS:
                        warnings[warning] = None
            yield entry.path
    for number, rule in enumerate(profile.rules, 1):
        if rule in unused:
            warnings[f"rule {number} selects no file"] = None


def _same_identifiers(
    given: FirstPaths, root: bytes, path: bytes, rules: list[Rule]
) -> Iterator[str]:
    """Yield a warning for each identifier of this file that an earlier one has."""
    for kind, template in (each for rule in rules for each in rule.identifiers):
        # Plain text is meant to be shared, and a UUID never is.
        if "{uuid}" in template or not has_placeholder(template):
            continue
        value = composed(filled(template, placeholders(path, root)))
        if (first := given.setdefault(repr((kind, value)), path)) != path:
            yield (
                f"{as_text(first)} and {as_text(path)} both get the identifier "
                f"{value}; {{path}} or {{uuid}} would tell them apart"
            )
