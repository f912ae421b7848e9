"""Rebuild the catalog from the sidecars, and the sidecars from the catalog."""

from premisagent.actions import session
from premisagent.actions.cases import load_case
from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.actions.recording import access_without_file, change_for
from premisagent.model.checking import Verdict
from premisagent.model.settings import Options, Prefer
from premisagent.model.states import State, Summary
from premisagent.store.commit import Unit
from premisagent.store.locating import PathLike


def reindex(path: PathLike, options: Options, control: Control, prefer: Prefer | None) -> Summary:
    """A record that the catalog did not have is checked against its file before it is called ok."""
    collection, scopes = session.recorded([path], options)
    plan = Plan(describes=False, reads_sidecars=True, prefer=prefer)

    def restore(context: Context) -> None:
        _restore_sidecars_of_the_missing(context, scopes[0])
        context.catalog.check_integrity()

    with session.exclusively(collection, "reindex"), session.pool_for(options) as pool:
        return session.perform(collection, scopes, pool, plan, control, "reindex", restore)


def _restore_sidecars_of_the_missing(context: Context, scope: bytes) -> None:
    """Without one, a missing file would be lost from view together with the catalog."""
    collection = context.collection
    for entry in list(context.catalog.problems(scope)):
        if entry.state != State.MISSING or context.storage.offline_above(entry.folder) is not None:
            continue
        case = load_case(collection, context.catalog, entry.path)
        access = access_without_file(collection, case)
        if case.sidecar is None and case.record and access:
            verdict = Verdict(State.MISSING, entry.detail)
            context.ledger.add(Unit((change_for(collection, case, case.record, verdict, access),)))
