"""Work out from where to where `relocate` is to move the records, and refuse an unfit place."""

import os
from dataclasses import replace

from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.model.paths import as_text
from premisagent.model.settings import Options
from premisagent.storage.case_and_unicode import real_path
from premisagent.storage.choose_storage import storage_at
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import own_files, packages
from premisagent.store.collection.collection import STATE_FOLDER, Collection, remembered
from premisagent.store.collection.relocation_journal import (
    MOVED_FILE,
    RecordsMovedError,
    Relocation,
    is_under_way,
)
from premisagent.store.collection.sidecars import TEMPORARY
from premisagent.store.locate.find_collection import (
    PathLike,
    locate,
    lost_catalog,
    not_a_collection,
)
from premisagent.store.relocation import other_records


def relocation_of(
    path: PathLike, sidecar_dir: PathLike | None, state_dir: PathLike | None, options: Options
) -> Relocation:
    to, state = (None if each is None else _folder(each) for each in (sidecar_dir, state_dir))
    old, scope = _current(
        path, options.only_where, state or (to and paths.absolute(to, STATE_FOLDER))
    )
    if scope:
        raise UsageError(
            f"{as_text(path)} is only a part of the collection {as_text(old.root)}, whose records "
            "are kept together; name that"
        )
    if not Catalog.exists(old):
        raise lost_catalog(old)
    other_records.refuse_if_sidecars_are_shared(old)
    if to is None and not old.capabilities.can_be_written:
        raise UsageError(f"{as_text(old.root)} is only read, so no record can be kept there")
    if to == old.root:
        raise UsageError("--to names the collection itself; give --beside for that")
    state = state or paths.absolute(to or old.root, STATE_FOLDER)
    return Relocation(old, replace(old, state=state, sidecar_dir=to))


def _folder(given: PathLike) -> bytes:
    path = real_path(os.fsencode(given))
    if not os.fspath(given) or b"://" in os.fsencode(given) or os.path.isfile(path):
        raise UsageError(f"{as_text(given)!r} is not a folder")
    return path


def _current(path: PathLike, options: Options, target: bytes | None) -> tuple[Collection, bytes]:
    """Locate the records, also at the target: a rerun after a crash still has the old flags."""
    try:
        found = locate(path, options)
        if found[0].has_state:
            return found
        failure = not_a_collection(found[0])
    except RecordsMovedError as error:
        failure = error
    state = target or paths.absolute(real_path(os.fsencode(path)), STATE_FOLDER)
    if (there := remembered(state)) and there.root == real_path(os.fsencode(path)):
        return locate(path, Options(state_dir=as_text(state)))
    raise failure


def check_target(relocation: Relocation) -> None:
    old, new = relocation.old, relocation.new
    for folder in filter(None, (new.sidecar_dir, new.state)):
        if folder not in (old.sidecar_dir, old.state):
            _check_place(folder, relocation)
    if relocation.moves_state:
        if new.has_state or (Catalog.exists(new) and not is_under_way(new.state)):
            other = replace(remembered(new.state) or new, state=new.state)
            raise UsageError(
                f"{as_text(new.state)} already has records, of {as_text(other.root)}; choose "
                f"another folder, or remove them with `{other.commands.line('remove-records')}`"
            )
        if new.state != old.sidecar_dir:
            _require_empty(new.state, new)
    if new.sidecar_dir and relocation.moves_mirror:
        _require_empty(new.sidecar_dir, new)


def _check_place(folder: bytes, relocation: Relocation) -> None:
    old, new = relocation.old, relocation.new
    if holder := new.ocfl.holder_of(folder):
        raise UsageError(
            f"{as_text(holder)} is OCFL, which an extra file would make invalid; "
            "give --to a folder outside it"
        )
    for step in paths.descent(folder):
        above = b"/" + step
        in_payload = paths.relative(folder, paths.absolute(above, b"data")) is not None
        if in_payload and packages.is_bag(packages.markers_in(storage_at(above), b"")):
            raise UsageError(f"{as_text(above)} is a bag, which an extra file would make invalid")
    for holder in (old.state, old.sidecar_dir):
        stays = holder in (new.state, new.sidecar_dir) and folder == new.state
        if holder and not stays and paths.relative(folder, holder) is not None:
            raise UsageError(
                f"{as_text(folder)} is in {as_text(holder)}, where the records are now"
            )
    if paths.relative(old.root, folder) is not None:
        raise UsageError(f"{as_text(folder)} holds the collection itself; choose a folder apart")
    if (owner := other_records.other_owner(old, folder)) and owner != folder:
        raise UsageError(
            f"{as_text(folder)} is in {as_text(owner)}, which has another collection's files or "
            "records; choose a folder apart"
        )


def _require_empty(folder: bytes, new: Collection) -> None:
    """Refuse a folder with files, which would be taken for records, or be passed over."""
    if is_under_way(new.state) and not new.has_state:  # only in a dry run
        return
    harmless = (b"lost+found", MOVED_FILE)
    for name in own_files.names_in(folder):
        path = paths.absolute(folder, name)
        is_own = path in (new.state, new.sidecar_dir)
        is_note = name == STATE_FOLDER and own_files.names_in(path) == [MOVED_FILE]
        if not (is_own or is_note or name in harmless or TEMPORARY.fullmatch(name)):
            raise UsageError(
                f"{as_text(folder)} is not empty: it has {as_text(name)}; "
                "give a new or empty folder"
            )
