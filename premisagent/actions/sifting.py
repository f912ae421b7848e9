"""Set aside the files of a folder that are just as the catalog knows them, which most are."""

from typing import NamedTuple

from premisagent.actions.context import Context
from premisagent.actions.folders import Folder
from premisagent.actions.listing import Listing
from premisagent.disk import paths
from premisagent.model.facts import size_in
from premisagent.model.states import State
from premisagent.store.entry import Entry
from premisagent.store.sidecars import SUFFIX, sidecar_name
from premisagent.store.worklist import Sighting


class Rest(NamedTuple):
    """What is left for a full comparison."""

    found: Listing
    mirrored: Listing
    entries: dict[bytes, Entry]


def sifted(context: Context, folder: Folder, found: Listing, mirrored: Listing) -> Rest:
    """Count the unchanged files, or list them for a check, without loading their rows."""
    plan, catalog = context.plan, context.catalog
    if plan.reads_sidecars or plan.reidentify or plan.supplied:
        return Rest(found, mirrored, catalog.in_folder(folder.path))
    apart = folder.package is not None or bool(context.collection.sidecar_dir)
    files = found.files.copy()
    sidecars = mirrored.files.copy() if apart else files
    covers = folder.exclusions.covers if folder.exclusions else None
    unchanged, doubtful = [], []
    for name, stamp, sidecar_stamp in catalog.stamps(folder.path, context.conforms_to, apart):
        if name.endswith(SUFFIX):  # a recorded file may be in the place of another's sidecar
            return Rest(found, mirrored, catalog.in_folder(folder.path))
        own = sidecar_name(name)
        if (
            files.get(name, "") == stamp
            and sidecars.get(own, "") == sidecar_stamp
            and not (covers and covers(paths.join(folder.path, name), is_folder=False))
        ):
            del files[name], sidecars[own]
            unchanged.append(name)
        else:
            doubtful.append(name)
    if plan.checks:
        _list_for_checks(context, folder, found, set(unchanged), apart)
    else:
        context.tally.counts[State.OK] += len(unchanged)
    entries = (catalog.entry(paths.join(folder.path, name)) for name in doubtful)
    return Rest(
        Listing(files, found.others),
        Listing(sidecars, mirrored.others) if apart else mirrored,
        {entry.name: entry for entry in entries if entry},
    )


def _list_for_checks(
    context: Context, folder: Folder, found: Listing, names: set[bytes], apart: bool
) -> None:
    context.tally.not_due += len(names)
    for name, tried_at in context.catalog.due(folder.path, context.due_before):
        if name in names:
            context.tally.not_due -= 1
            path, size = paths.join(folder.path, name), size_in(found.files[name])
            context.worklist.add(Sighting(path, size, apart, True, tried_at, folder.package))
