"""Write the HTML report of a collection, a folder or a file, from the catalog alone."""

import os
import time

from premisagent.model import paths
from premisagent.model.settings import Options
from premisagent.model.states import PROBLEMS, Finding, State
from premisagent.reports.html.render import render
from premisagent.reports.html.verdict import Standing
from premisagent.reports.html.wording import Commands
from premisagent.reports.status import status_of
from premisagent.store import history
from premisagent.store.catalog import Catalog
from premisagent.store.collection import STATE_FOLDER, Collection
from premisagent.store.locate import PathLike, locate_catalog
from premisagent.store.output_file import output_to, refuse_to_overwrite

# A page that stayed green on checks of any age would reassure a reader who set no limit.
_STALE_AFTER = 365 * 86_400.0


def report(path: PathLike, options: Options, output: str | None) -> None:
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        refuse_to_overwrite(collection, catalog, output)
        catalog.freeze()
        standing = _standing(collection, catalog, scope, options.stale_after)
        commands = Commands(collection.root, scope, _locating_flags(collection))
        page = render(collection, catalog, scope, standing, commands)
    with output_to(output) as stream:
        stream.write(page.encode())


def _standing(
    collection: Collection, catalog: Catalog, scope: bytes, stale_after: float | None
) -> Standing:
    status = status_of(collection, catalog, scope)
    # Nothing below a folder that is offline or unreadable was checked, so those above count too.
    above = set(paths.descent(scope)) - {scope}
    around = [trouble for trouble in history.path_problems(catalog, b"") if trouble[0] in above]
    closed = [
        Finding(os.fsdecode(path or b"."), State(state), detail)
        for path, state, detail in around
        if state == State.UNREADABLE
    ]
    troubles = (*around, *history.path_problems(catalog, scope))
    return Standing(
        now=time.time(),
        stale_after=_STALE_AFTER if stale_after is None else stale_after,
        files=status.files,
        size=status.bytes,
        problems=(*closed, *(each for each in status.findings if each.state in PROBLEMS)),
        skipped=status.counts[State.SKIPPED],
        offline=tuple(path for path, state, _ in troubles if state == history.OFFLINE),
        covered=history.has_covered(catalog, scope),
    )


def _locating_flags(collection: Collection) -> tuple[str | bytes, ...]:
    """Return what a command needs to find a state that is not in the root."""
    if collection.state == paths.absolute(collection.root, STATE_FOLDER):
        return ()
    return ("--state-dir", collection.state)
