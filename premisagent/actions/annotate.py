"""State what a profile says about the files of a collection."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from premisagent.actions import session
from premisagent.actions.amending import amend
from premisagent.actions.annotating import Annotator
from premisagent.actions.clashes import Clashes
from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.model.annotations import is_annotated
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.profiles.profile import Profile, load_profile
from premisagent.store.locating import PathLike

_MOST_WARNINGS = 20


@dataclass(frozen=True, kw_only=True)
class AnnotateSummary(Summary):
    annotated: tuple[str, ...] = ()
    """The files whose records changed."""


def annotate(
    path: PathLike, profile_path: str, options: Options, control: Control, *, dry_run: bool = False
) -> AnnotateSummary:
    profile = load_profile(profile_path)
    collection, scopes = session.recorded([path], options)
    collection = collection.implemented_by(profile.implementer, profile.name)
    annotated: list[str] = []

    def apply(context: Context) -> None:
        annotator = Annotator(profile, collection.root, context.catalog)
        files = _files(context, profile, annotator, scopes[0])
        annotated.extend(amend(context, files, lambda case, r: annotator.annotated(case.path, r)))

    plan = Plan(describes=False, dry_run=dry_run)
    with session.exclusively(collection, "annotate", dry_run), session.pool_for(options) as pool:
        summary = session.perform(collection, scopes, pool, plan, control, "annotate", apply)
    return AnnotateSummary(**vars(summary), annotated=tuple(annotated))


def relate_newcomers(context: Context, profile: Profile) -> None:
    """New files were annotated one by one; now link them with each other and their neighbours."""
    if not context.newcomers:
        return
    annotator = Annotator(profile, context.collection.root, context.catalog)
    entries = filter(None, map(context.catalog.entry, context.newcomers))
    new = set(context.newcomers)
    neighbours = {path for entry in entries for path in annotator.relatives.affected_by(entry)}
    amend(
        context,
        sorted(new | neighbours),
        lambda case, record: (
            annotator.annotated(case.path, record)
            if case.path in new or is_annotated(record)
            else None
        ),
    )


def _files(
    context: Context, profile: Profile, annotator: Annotator, scope: bytes
) -> Iterator[bytes]:
    unused, warnings = set(profile.rules), context.tally.warnings
    with closing(Clashes(context.collection.root)) as clashes:
        for entry in context.catalog.paged(scope):
            if not entry.forgotten:
                rules = profile.selecting(entry.path, entry.puid, entry.mime)
                unused.difference_update(rules)
                lacking = annotator.lacking_master(entry.path, entry.puid, entry.mime)
                for warning in (lacking, *clashes.found(entry.path, rules)):
                    if warning and len(warnings) < _MOST_WARNINGS:
                        warnings[warning] = None
            yield entry.path
    for number, rule in enumerate(profile.rules, 1):
        if rule in unused:
            warnings[f"rule {number} selects no file"] = None
