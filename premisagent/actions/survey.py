"""Walk the folders of a collection: those on disk, and those that only records remember."""

import os
from dataclasses import replace

from premisagent.actions.comparison import Comparison
from premisagent.actions.context import Context
from premisagent.actions.folders import Folder, folder_at, is_own
from premisagent.actions.listing import Listing, list_folder
from premisagent.actions.sifting import Rest, sifted
from premisagent.disk import paths
from premisagent.model.errors import CatalogDamagedError, UsageError
from premisagent.model.quantities import counted
from premisagent.model.states import State
from premisagent.store import packages
from premisagent.store.collection import STATE_FOLDER
from premisagent.store.commit import Unit
from premisagent.store.exclusions import IGNORE_FILE
from premisagent.store.joining import Inner
from premisagent.store.sidecars import SUFFIX, sidecar_name


class Survey:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._collection, self._catalog = context.collection, context.catalog
        self._tally = context.tally
        self._reachable: dict[bytes, Folder | None] = {}
        self.files = Comparison(context)
        self.offline: set[bytes] = set()

    def visit(self, scope: bytes) -> None:
        """Look at a file, or at a folder and all below it."""
        parent, name = paths.split(scope)
        try:
            folder = self._reach(parent)
            stack = self._compare(folder, name or None) if folder else []
        except OSError as error:
            self._unreadable_folder(scope, error)
            return
        while stack and not self._context.stopped():
            folder = stack.pop()
            try:
                if self._context.storage.is_offline(folder.path):
                    self.offline.add(folder.path)
                else:
                    stack += self._compare(folder, None)
            except OSError as error:
                self._unreadable_folder(folder.path, error)

    def _reach(self, path: bytes) -> Folder | None:
        if path not in self._reachable:
            offline = self._context.storage.offline_above(path)
            if offline is not None:
                self.offline.add(offline)
                return None
            self._reachable[path] = folder_at(self._collection, path)
            for step in paths.descent(path):
                self._join(step)
        self._tally.excluded += self._reachable[path] is None
        return self._reachable[path]

    def _compare(self, folder: Folder, only: bytes | None) -> list[Folder]:
        """Compare a folder's files, or just one name in it, and return the subfolders to visit."""
        collection = self._collection
        names = _related_names(only) if only else None
        found = list_folder(collection.root, folder.path, names)
        mirrored = (
            list_folder(collection.mirror, folder.path, names) if folder.mirrored else Listing()
        )
        if only:
            known = map(self._catalog.entry, (paths.join(folder.path, n) for n in names or ()))
            rest = Rest(found, mirrored, {entry.name: entry for entry in known if entry})
            recorded = {only} if self._catalog.has_folder(paths.join(folder.path, only)) else set()
        else:
            if STATE_FOLDER in found:
                self._join(folder.path)
            recorded = self._catalog.subfolders(folder.path)
            folder = self._entered(folder, found)
            rest = sifted(self._context, folder, found, mirrored)
        for name, error in found.errors.items():
            rest.entries.pop(name, None)
            recorded.discard(name)
            if only in (None, name):
                self._unreadable_folder(paths.join(folder.path, name), error)
        self.files.compare(folder, found, rest, only)
        children = recorded | found.folders | mirrored.folders
        return [
            child
            for name in sorted(children, reverse=True)
            if only in (None, name) and (child := self._child(folder, name, name in mirrored))
        ]

    def _join(self, folder: bytes) -> None:
        inner = Inner(self._collection, self._catalog, folder)
        if not inner.has_news:
            return
        where = os.fsdecode(paths.absolute(self._collection.root, folder))
        if self._context.plan.dry_run:
            self._tally.warnings[f"{where} has records of its own, which a dry run ignores"] = None
            return
        try:
            for change in inner.changes():
                self._context.ledger.add(Unit((change,)))
        except (CatalogDamagedError, UsageError) as error:
            self._tally.errors[f"the records in {where} cannot be taken over: {error}"] = None
            return
        self._context.ledger.flush()
        inner.mark()

    def _entered(self, folder: Folder, found: Listing) -> Folder:
        if IGNORE_FILE in found and folder.path:
            exclusions = folder.exclusions.with_file_in(self._collection.root, folder.path)
            folder = replace(folder, exclusions=exclusions)
        if folder.package is None and packages.is_package(found):
            folder = replace(folder, package=folder.path)
        return folder

    def _child(self, folder: Folder, name: bytes, mirrored: bool) -> Folder | None:
        path = paths.join(folder.path, name)
        if is_own(self._collection, path):
            return None
        if folder.exclusions and folder.exclusions.covers(path, is_folder=True):
            self._tally.excluded += 1
            self.files.excluded_records |= self._catalog.has_files(path)
            return None
        return replace(folder, path=path, mirrored=mirrored)

    def _unreadable_folder(self, path: bytes, error: OSError) -> None:
        unseen = 0
        for entry in self._catalog.under(path):
            unseen += not entry.forgotten
            self._tally.standing(entry)
        detail = paths.reason(error)
        if unseen:
            detail += f"; {counted(unseen, 'recorded file')} could not be checked"
        self._tally.trouble(path, State.UNREADABLE, detail)


def _related_names(name: bytes) -> tuple[bytes, ...]:
    """Return a name, that of its sidecar, and that of the file whose sidecar it may be."""
    owner = name.removesuffix(SUFFIX)
    return (name, sidecar_name(name), *([owner] if owner not in (name, b"", b".", b"..") else []))
