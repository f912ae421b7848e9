"""Copy a state and its mirror to their new place, and switch to the copy in one step."""

import contextlib
import os
import shutil
import stat
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from premisagent.model import paths
from premisagent.model.errors import BusyError, StoreError, reason
from premisagent.model.notes import NAME_TAKEN
from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.descriptors import closing
from premisagent.storage.local import acl, durable, no_follow, owners
from premisagent.storage.local.mounts import Mounts
from premisagent.store.catalog import copied_sidecars, rename_journal
from premisagent.store.catalog.catalog import Catalog, catalog_stamp
from premisagent.store.collection import own_files, relocation_journal
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.relocation_journal import Relocation
from premisagent.store.collection.sidecars import SUFFIX, Place, Sidecar, read_sidecar
from premisagent.store.records.write_and_rename_sidecars import NO_ROOM, Rename, Staging, Write

AT_ONCE = 500
_ATTEMPTS = 3


def begin(relocation: Relocation) -> None:
    """Write the journals. The caller keeps all other commands out, and cleans up afterwards.

    Raises OSError, as all here does.
    """
    old, new = relocation.old, relocation.new
    try:
        relocation.write(old.state)
    except OSError as error:
        if error.errno not in NO_ROOM or not relocation.moves_state:
            raise
        relocation_journal.write_empty(old.state)
    if new.sidecar_dir:
        _make_folder(new.sidecar_dir, old.sidecar_dir or old.root, old.state)
    if relocation.moves_state:
        _make_folder(new.state, old.state, old.state)
        relocation.write(new.state)


def copy_and_switch(
    relocation: Relocation, in_flight: InFlight, tick: Callable[[int], None]
) -> None:
    """`tick` hears of each group of sidecars, and may raise."""
    old, new = relocation.old, relocation.new
    if relocation.moves_state:
        _copy_state(old, new)
    with Catalog.open(new, writable=True) as catalog:
        if relocation.moves_state:
            catalog.check_integrity()
        if rename_journal.pending(catalog):
            scan = relocation.old.commands.line("scan")
            raise StoreError(f"a run was interrupted; `{scan}` has to finish it first")
        if relocation.moves_mirror:
            _copy_mirror(relocation, catalog, in_flight, tick)
    new.save()


def _make_folder(folder: bytes, open_as: bytes, owned_as: bytes) -> None:
    """Root may be doing this for the service's user, who must not be locked out."""
    if os.path.isdir(folder):
        return
    owners.make_path(folder, os.stat(open_as).st_mode & 0o077 | 0o700)
    owner = os.stat(owned_as)
    if os.geteuid() == 0 and owner.st_uid != 0:
        with contextlib.suppress(OSError):
            os.chown(folder, owner.st_uid, owner.st_gid, follow_symlinks=False)
    with (
        closing(no_follow.open_folder(os.path.dirname(folder), b"")) as above,
        contextlib.suppress(PermissionError),
    ):
        no_follow.sync_folder(above)


def _copy_state(old: Collection, new: Collection) -> None:
    """The catalog is copied as files, since SQLite cannot even read one whose disk is full."""
    for _ in range(_ATTEMPTS):
        before = catalog_stamp(old)
        for name in filter(own_files.LASTING.fullmatch, own_files.names_in(new.state)):
            own_files.remove(Place(new.state, name))
        with contextlib.suppress(FileNotFoundError):  # a reader has just folded in SQLite's log
            for name in filter(own_files.LASTING.fullmatch, own_files.names_in(old.state)):
                _copy_file(old.in_state(name), new.in_state(name))
        if catalog_stamp(old) == before:
            break
    else:
        raise BusyError("another command keeps using the catalog; run this again when it has ended")
    source, target = (side.in_state(own_files.QUARANTINE) for side in (old, new))
    for name in own_files.names_in(source):
        if stat.S_ISREG(os.lstat(paths.absolute(source, name)).st_mode):
            owners.make_path(target, 0o700)
            _copy_file(paths.absolute(source, name), paths.absolute(target, name))


def _copy_file(source: bytes, target: bytes) -> None:
    with os.fdopen(no_follow.open_file(*os.path.split(source)), "rb") as original:
        status = os.fstat(original.fileno())
        with durable.replacing(target, stat.S_IMODE(status.st_mode)) as descriptor:
            with os.fdopen(descriptor, "wb", closefd=False) as copy:
                shutil.copyfileobj(original, copy, 1 << 20)
            with contextlib.suppress(OSError):
                os.utime(descriptor, ns=(status.st_atime_ns, status.st_mtime_ns))


def sidecars_in_mirror(collection: Collection) -> Iterator[Place]:
    """Raises OSError."""
    for folder, listing in own_files.mirror_folders(collection):
        if listing.errors:
            raise next(iter(listing.errors.values()))
        names = (name for name in sorted(listing.files) if name.endswith(SUFFIX))
        yield from (Place(collection.mirror, paths.join(folder, name)) for name in names)


def _copy_mirror(
    relocation: Relocation, catalog: Catalog, in_flight: InFlight, tick: Callable[[int], None]
) -> None:
    """Each is copied as it is, so one that is damaged or edited is found to be that afterwards."""
    new, places = relocation.new, sidecars_in_mirror(relocation.old)
    in_bulk = Mounts().all_local(new.mirror)
    while group := list(islice(places, AT_ONCE)):
        found = [each for each in in_flight.map(_read, group) if each]
        writes = [
            Write(Place(new.mirror, place.path), None, sidecar.data, sidecar.access)
            for place, sidecar in found
        ]
        with Staging(new, InFlight(1) if in_bulk else in_flight, in_bulk=in_bulk) as staging:
            names = staging.write(writes)
            renames = [
                Rename(write.place, None, name)
                for write, name in zip(writes, names, strict=True)
                if isinstance(name, bytes)
            ]
            _raise_first_failure(writes, names)
            stamps = staging.apply(renames)
            _raise_first_failure(writes, stamps)
            staging.sync()
        pairs = zip((sidecar.stamp for _, sidecar in found), stamps, strict=True)
        copied_sidecars.note_copies(catalog, pairs)
        tick(len(group))
    copied_sidecars.switch_to_copies(catalog)


def _read(place: Place) -> tuple[Place, Sidecar] | None:
    try:
        sidecar = read_sidecar(place)
    except OSError as error:
        raise OSError(error.errno, reason(error), place.absolute) from None
    if sidecar is None or sidecar.fault:
        return None
    access = sidecar.access._replace(acl=acl.at(*place))
    return place, Sidecar(sidecar.stamp, access, sidecar.data)


def _raise_first_failure(writes: list[Write], results: Sequence[object]) -> None:
    for write, result in zip(writes, results, strict=True):
        if isinstance(result, OSError):
            raise OSError(result.errno, reason(result), write.place.absolute)
        if result is None:
            raise OSError(0, NAME_TAKEN, write.place.absolute)
