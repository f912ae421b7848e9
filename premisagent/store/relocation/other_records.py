"""Find the records of other collections, which moving or removing one's own must not touch."""

import contextlib
import os

from premisagent.model import paths
from premisagent.model.errors import PremisAgentError, UsageError
from premisagent.store.collection.collection import Collection, remembered
from premisagent.store.locate import known_roots


def refuse_if_sidecars_are_shared(collection: Collection) -> None:
    """Refuse a state that was copied without its sidecars, and still names its original's."""
    was, original = remembered(collection.state), None
    with contextlib.suppress(OSError, PremisAgentError):
        if was and not os.path.samefile(was.state, collection.state):
            original = remembered(was.state)
    home = collection.sidecar_dir or collection.root
    if was and original and home == (original.sidecar_dir or original.root):
        copy, state = os.fsdecode(collection.state), os.fsdecode(was.state)
        raise UsageError(
            f"{copy} is a copy of {state}, which uses the same sidecars, in {os.fsdecode(home)}; "
            f"run this with --state-dir {state}, or delete the copy"
        )


def has_other_state(collection: Collection, folder: bytes) -> bool:
    """Tell whether a folder below the root has a state in it that commands still use."""
    other = Collection.with_state_in(paths.absolute(collection.root, folder))
    return other.state != collection.state and other.has_state and not other.is_joined


def other_owner(collection: Collection, folder: bytes) -> bytes | None:
    """Return the root or the sidecar folder of another collection that an outside folder is in."""
    if paths.relative(folder, collection.root) is not None:
        return None
    known = [each.collection for each in known_roots.kept_elsewhere()]
    others = [each for each in known if each.root != collection.root and each.has_state]
    taken = {place for each in others for place in (each.root, each.sidecar_dir)}
    for step in paths.descent(folder):
        above = b"/" + step
        here = Collection.with_state_in(above)
        if above in taken or (here.has_state and here.state != collection.state):
            return above
    return None
