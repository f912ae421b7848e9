"""Find the collection that a path belongs to, or the one that it would start."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace

from premisagent.model.bucket_paths import is_bucket
from premisagent.model.errors import (
    CatalogDamagedError,
    NoRecordsError,
    OfflineError,
    PremisAgentError,
    StoreError,
    UsageError,
)
from premisagent.model.paths import absolute, as_text, relative
from premisagent.model.settings import Options
from premisagent.storage.case_and_unicode import real_path, respelled
from premisagent.storage.choose_storage import storage_at
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import packages
from premisagent.store.collection.check_layout import check_layout
from premisagent.store.collection.collection import STATE_FOLDER, Collection, remembered
from premisagent.store.collection.exclusions import Exclusions
from premisagent.store.collection.read_format_plan import read_plan
from premisagent.store.collection.relocation_journal import followed
from premisagent.store.collection.sidecars import first_sidecar, record_at
from premisagent.store.locate import known_roots
from premisagent.store.locate.find_in_bucket import (
    collection_in_bucket,
    has_uploaded_sidecar,
    is_empty,
    of_another_collection,
)
from premisagent.store.locate.lost_state import loss_of, refuse_if_offline, state_in_tree

PathLike = str | bytes | os.PathLike[str]


def locate(given: PathLike, options: Options) -> tuple[Collection, bytes]:
    """Return the collection, and `given` as a path below its root. Nothing is written."""
    if not os.fspath(given):
        raise UsageError("the path is empty")
    path = _resolve(os.fsencode(given))
    sidecar_dir = _folder_option("--sidecar-dir", options.sidecar_dir)
    state = _folder_option("--state-dir", options.state_dir)
    if state is None and sidecar_dir:
        state = absolute(sidecar_dir, STATE_FOLDER)
    start = respelled(os.fsencode(options.root)) if options.root else path
    start = path if relative(path, start) is None else start
    if is_bucket(path):
        collection = collection_in_bucket(start, state, sidecar_dir)
    else:
        collection = _with_state_at(state, start) if state else _enclosing(start)
    if relocated := followed(collection, path):
        collection, sidecar_dir = relocated, None
    collection = replace(collection, config=options.config and os.path.abspath(options.config))
    was = remembered(collection.state)
    if was and was.root != collection.root and respelled(was.root) != collection.root:
        is_a_copy = os.path.isdir(was.root) and not is_bare(was.root)
        collection = replace(collection, is_a_copy=is_a_copy)
    collection = _with_sidecars_at(collection, sidecar_dir)
    if collection.sidecar_dir and not collection.has_state:
        collection = replace(collection, root=_root_of_mirror(collection))
    check_layout(collection, path)
    Exclusions.of(options.exclude or ())  # a wrong pattern must not be remembered
    scope = relative(path, collection.root)
    assert scope is not None
    plan = read_plan(options.format_plan) if options.format_plan else None
    collection = replace(collection, settings=collection.settings.updated(options), new_plan=plan)
    return _with_signature_file(collection, options.signature_file), scope


def _with_signature_file(collection: Collection, path: str | None) -> Collection:
    if path is None:
        return collection
    from premisagent.examine.identify.signature_files import read_signature_file

    given = read_signature_file(os.path.abspath(path)) if path else None
    settings = replace(collection.settings, signatures=given.digest if given else "")
    return replace(collection, settings=settings, new_signatures=given)


def remembered_state(given: PathLike) -> tuple[bytes, bytes] | None:
    """Return the root and the state that `locate` takes from memory when no flag names one."""
    with contextlib.suppress(PremisAgentError, OSError, ValueError):
        if next(known_roots.kept_elsewhere(), None):
            path = _resolve(os.fsencode(given))
            found = collection_in_bucket(path, None, None) if is_bucket(path) else _enclosing(path)
            return (found.root, found.state) if found.was_remembered and found.has_state else None
    return None


def second_state(given: PathLike, options: Options) -> bytes | None:
    """Return a state in the tree that is not the one named, unless a replica came with it."""
    if is_bucket(os.fspath(given)):
        return None
    with contextlib.suppress(PremisAgentError, OSError, ValueError):
        collection = locate(given, options.only_where)[0]
        other = state_in_tree(collection) if collection.has_state else None
        if other and (was := remembered(other.state)) and was.root == other.root:
            return other.state
    return None


def root_around(folder: PathLike, options: Options) -> str | None:
    """Return the root of the collection that a folder is in, even if that has lost its state."""
    collection = locate(folder, options.only_where)[0]
    exists = collection.has_state or known_roots.known_root(collection.root)
    return as_text(collection.root) if exists else None


def is_bare(folder: bytes) -> bool:
    """Tell whether a folder is empty, as a mount point is while its storage is away."""
    if is_bucket(folder):
        return is_empty(folder)
    try:
        with os.scandir(folder) as names:
            return next(names, None) is None
    except OSError:
        return False


def has_sidecars(collection: Collection) -> bool:
    if not collection.capabilities.is_mounted:
        return bool(first_sidecar(collection.mirror)) or has_uploaded_sidecar(collection.root)
    return bool(first_sidecar(collection.root) or first_sidecar(collection.mirror))


def not_a_collection(collection: Collection) -> PremisAgentError:
    refuse_if_offline(collection)
    nearest = collection.root
    is_mounted = collection.capabilities.is_mounted
    while is_mounted and not os.path.lexists(nearest):
        nearest = os.path.dirname(nearest)
    root = as_text(collection.root)
    known = known_roots.known_root(collection.root)
    if is_bare(nearest):
        if not is_mounted:
            return UsageError(f"there is no object at or below {root}")
        on_purpose = f". If it was emptied on purpose, delete {known.file}" if known else ""
        return OfflineError(
            f"storage offline? {as_text(nearest)} is empty, so nothing was checked; "
            f"mount it and run again{on_purpose}"
        )
    if known and not known.collection.has_state:
        scan = collection.commands.line("scan")
        return StoreError(f"{loss_of(collection)}; restore it, or run `{scan}` to make another")
    if nearest != collection.root:
        return UsageError(f"there is no file or folder {root}")
    elsewhere = "if they are kept elsewhere, name its --sidecar-dir or --state-dir"
    return NoRecordsError(f"{root} has no records; {elsewhere}").cured_by(collection.commands)


def _resolve(given: bytes) -> bytes:
    """Resolve links on the way to a collection, but not one that is itself in a collection."""
    parent, name = os.path.split(given.rstrip(b"/"))
    if not is_bucket(given) and os.path.islink(os.path.join(parent, name)):
        parent = os.path.realpath(parent or b".")
        if any(map(_has_state, _upwards(parent))):
            return respelled(absolute(parent, name))
    return real_path(given)


def _folder_option(flag: str, given: str | None) -> bytes | None:
    if given is None:
        return None
    if is_bucket(given):
        raise UsageError(f"{flag} must be a folder on a disk, as a bucket is only read")
    path = real_path(os.fsencode(given))
    if not given or (os.path.exists(path) and not os.path.isdir(path)):
        raise UsageError(f"{flag} {given!r} is not a folder")
    return path


def _upwards(path: bytes) -> Iterator[bytes]:
    while path != b"/":
        yield path
        path = os.path.dirname(path)
    yield path


def _has_state(folder: bytes) -> bool:
    state = absolute(folder, STATE_FOLDER)
    if os.path.islink(state) and not os.path.islink(folder):
        raise UsageError(f"{as_text(state)} is a symbolic link; name its target with --state-dir")
    return os.path.isdir(state) and not os.path.islink(folder)


def _enclosing(path: bytes) -> Collection:
    holders = list(filter(_has_state, _upwards(path)))
    for folder in holders:
        joined = Collection.with_state_in(folder).is_joined
        if (joined and _has_outer(folder, holders)) or _was_left_behind(folder):
            continue
        collection = _with_state_at(absolute(folder, STATE_FOLDER), path, found_above=True)
        if collection.root == folder:
            return collection
    if found := known_roots.holding(list(_upwards(path))):
        root, known = found[0], found[1].collection
        if root == known.root and not known.has_state:
            return replace(known, was_remembered=True)
        was = remembered(known.state) if root != known.root else None
        if was and was.root == known.root:  # the very folder that those records are of
            if found[1].is_in_place:
                raise UsageError(
                    f"{as_text(root)} is a second mount or a snapshot of {as_text(known.root)}, "
                    f"whose records are in {as_text(known.state)}; give that path, or a "
                    "--sidecar-dir"
                )
            return replace(was, root=root, state=known.state, was_remembered=True)
        with contextlib.suppress(UsageError):  # that state may since have gone to another root
            if known.has_state:
                return replace(_with_state_at(known.state, root), was_remembered=True)
    return Collection.with_state_in(_new_root(path))


def _has_outer(folder: bytes, holders: list[bytes]) -> bool:
    above = list(_upwards(folder))[1:]
    return folder != holders[-1] or known_roots.holding(above) is not None


def _was_left_behind(folder: bytes) -> bool:
    """Tell whether a state folder in a root is only what remains of records that are elsewhere."""
    if Collection.with_state_in(folder).has_state:
        return False
    known = known_roots.known_root(folder)
    return known is not None and not known.collection.keeps_state_in_root


def _with_state_at(state: bytes, path: bytes, *, found_above: bool = False) -> Collection:
    was = remembered(state)
    holder = os.path.dirname(state)
    if was is None:
        return Collection(holder if found_above else _new_root(path), state)
    if was.state != state or relative(path, was.root) is None:  # a name may have changed its case
        was = replace(was, root=respelled(was.root), state=respelled(was.state))
        was = replace(was, sidecar_dir=was.sidecar_dir and respelled(was.sidecar_dir))
    # A state that was copied or moved along with its root, or its sidecars, belongs to the copy.
    now = replace(was, state=state)
    if was.state == absolute(was.root, STATE_FOLDER) and state.endswith(b"/" + STATE_FOLDER):
        now = replace(now, root=holder)
    elif was.sidecar_dir and was.state == absolute(was.sidecar_dir, STATE_FOLDER):
        now = replace(now, sidecar_dir=holder)
    if relative(path, now.root) is not None:
        return now
    if found_above:
        raise UsageError(
            f"{as_text(holder)} holds the records of {as_text(now.root)}; give that path, "
            f"with --state-dir {as_text(state)}"
        )
    if is_bucket(was.root):
        raise of_another_collection(state, was.root, path)
    vacated = not os.path.isdir(was.root) or not os.listdir(was.root)
    # The path may be anywhere inside the root at its new place.
    for root in _upwards(_new_root(path)) if vacated or was.state != state else ():
        if _holds_recorded_files(moved := replace(now, root=root)):
            return moved
    raise of_another_collection(state, was.root, path)


def _holds_recorded_files(collection: Collection) -> bool:
    with Catalog.open(collection, writable=False) as catalog:
        sample, known = catalog.sample(), catalog.folder_identity(b"")
    # All that is in a renamed root may have been renamed too. Every disk's root has one inode.
    root = collection.storage.stat(b"")
    if root and known == (str(root.inode), False) and not os.path.ismount(collection.root):
        return True
    return not sample or any(collection.storage.stat(path) for path in sample)


def _new_root(path: bytes) -> bytes:
    root = path if os.path.isdir(path) or not os.path.lexists(path) else os.path.dirname(path)
    # A state folder in a bag's payload would make the bag invalid; beside bagit.txt it does not.
    for folder in _upwards(root):
        in_payload = relative(root, absolute(folder, b"data")) is not None
        if in_payload and packages.is_bag(packages.markers_in(storage_at(folder), b"")):
            root = folder
    return root


def _with_sidecars_at(collection: Collection, given: bytes | None) -> Collection:
    known = collection.sidecar_dir
    if given in (None, known) or (given == collection.root and known is None):
        return collection
    if collection.has_state and (known is None or os.path.isdir(known)):
        where = f"under {as_text(known)}" if known else "beside the files"
        move = collection.commands.line("relocate", "", "--to", as_text(given or b""))
        raise UsageError(
            f"this collection keeps its sidecars {where}; leave out --sidecar-dir, or move them "
            f"with `{move}`"
        )
    return replace(collection, sidecar_dir=given)


def _root_of_mirror(collection: Collection) -> bytes:
    """Return the root by a sidecar, lest a path inside be taken for it once the state is lost."""
    found = first_sidecar(collection.mirror)
    if found and (record := record_at(found)) and (location := record.file.location):
        root = location.exact_path.rsplit(b"/", found.path.count(b"/") + 1)[0]
        is_root = root and (is_bucket(root) or collection.capabilities.is_mounted)
        if is_root and relative(collection.root, root) is not None:
            return root
    return collection.root


def require_catalog(collection: Collection) -> None:
    if not os.path.isdir(collection.state):
        raise not_a_collection(collection)
    if not Catalog.exists(collection):
        if not (collection.has_state or known_roots.known_root(collection.root)):
            raise not_a_collection(collection)
        raise lost_catalog(collection)


def lost_catalog(collection: Collection) -> PremisAgentError:
    error = CatalogDamagedError(f"{as_text(collection.root)} has lost its catalog")
    return error.cured_by(collection.commands)


def no_record(collection: Collection, scope: bytes) -> PremisAgentError:
    error = NoRecordsError(f"{collection.commands.whole(scope)} has no record")
    return error.cured_by(collection.commands, scope)


def locate_catalog(path: PathLike, options: Options) -> tuple[Collection, bytes]:
    """Return the collection and scope of a path that can be answered for from a catalog."""
    collection, scope = locate(path, options)
    require_catalog(collection)
    # After an upgrade, or for another user, no run has yet had the chance to remember it.
    is_new = not (known_roots.known_root(collection.root) or _has_state(collection.root))
    if is_new and remembered(collection.state) == collection:
        known_roots.remember(collection)
    return collection, scope
