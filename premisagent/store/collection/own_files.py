"""Tell the product's files in a state folder or a mirror from whatever else people keep there."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator

from premisagent.model import paths
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.descriptors import closing
from premisagent.storage.interface import Listing
from premisagent.storage.local import no_follow
from premisagent.store.collection.collection import SETTINGS_FILE, STATE_FOLDER, Collection
from premisagent.store.collection.sidecars import TEMPORARY, Place

QUARANTINE = b"quarantine"
_QUERY_STORE = b"query"
_COMMANDS = (
    rb"scan|verify|watch|inspect|import|accept|forget|repair|reindex|annotate|sign|relocate|"
    rb"alert|query|commit|runs"
)
LOCK = re.compile(rb"(%s)\.lock" % _COMMANDS)
LASTING = re.compile(
    rb"catalog\.sqlite(-wal|-journal)?|format-plan\.json|signatures-\w+\.sig|joined\.txt|"
    rb"(scan|verify)\.failed"
)
"""What has to go along with the settings and the quarantine when a state is moved."""
_PASSING = re.compile(rb"catalog\.sqlite-shm|%s|%s" % (LOCK.pattern, TEMPORARY.pattern))


def names_in(folder: bytes) -> list[bytes]:
    """An absent folder is empty. Raises OSError."""
    try:
        return sorted(os.listdir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return []


def remove_state_files(state: bytes) -> None:
    """Leave the quarantine, the sidecars and all that is not the product's. Raises OSError.

    The settings go first, since settings without a catalog would look like a loss.
    """
    if os.path.lexists(paths.absolute(state, SETTINGS_FILE)):
        remove(Place(state, SETTINGS_FILE))
        with closing(no_follow.open_folder(state, b"")) as folder:
            no_follow.sync_folder(folder)
    for name in names_in(state):
        if LASTING.fullmatch(name) or _PASSING.fullmatch(name):
            remove(Place(state, name))
    store = paths.absolute(state, _QUERY_STORE)
    if os.path.lexists(paths.absolute(store, b"loaded.sqlite")):
        shutil.rmtree(store)
    remove_if_empty(store)


def remove(place: Place) -> None:
    """Remove a file without following a link on the way to it. Raises OSError."""
    folder, name = paths.split(place.path)
    with (
        contextlib.suppress(FileNotFoundError),
        closing(no_follow.open_folder(place.base, folder)) as descriptor,
    ):
        os.unlink(name, dir_fd=descriptor)


def remove_if_empty(folder: bytes) -> None:
    with contextlib.suppress(OSError):
        os.rmdir(folder)


def mirror_folders(collection: Collection) -> Iterator[tuple[bytes, Listing]]:
    """Yield each folder of the mirror, before those in it, but none of another collection's.

    Raises OSError.
    """
    mirror, folders = storage_at(collection.mirror), [b""]
    state = {collection.in_state(name) for name in (b"", QUARANTINE, _QUERY_STORE)}
    while folders:
        folder = folders.pop()
        listing = mirror.list(folder)
        if folder and STATE_FOLDER in listing.folders:
            inner = paths.absolute(collection.mirror, paths.join(folder, STATE_FOLDER))
            if inner != collection.state and Collection(collection.root, inner).has_state:
                continue
        yield folder, listing
        for name in sorted(listing.folders - {STATE_FOLDER}, reverse=True):
            path = paths.join(folder, name)
            if path != b"lost+found" or os.access(paths.absolute(collection.mirror, path), os.R_OK):
                folders += [] if paths.absolute(collection.mirror, path) in state else [path]


def prune_mirror(collection: Collection) -> None:
    """Remove the mirror's empty folders. A --sidecar-dir itself stays, as it is the user's."""
    with contextlib.suppress(OSError):
        for path in reversed([path for path, _ in mirror_folders(collection)][1:]):
            above, name = paths.split(path)
            with (
                contextlib.suppress(OSError),
                closing(no_follow.open_folder(collection.mirror, above)) as descriptor,
            ):
                if path != b"lost+found":
                    os.rmdir(name, dir_fd=descriptor)
    if not collection.sidecar_dir:
        remove_if_empty(collection.mirror)
