"""Walk the folders of a collection: those on disk, and those that only records remember."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from premisagent.model import paths
from premisagent.model.errors import CatalogDamagedError, UsageError, reason
from premisagent.model.quantities import counted
from premisagent.model.snapshots_and_bins import holds_snapshots
from premisagent.model.states import State
from premisagent.pipeline.commit.tally import open_problem
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.pipeline.stage_values import (
    Commit,
    Message,
    Offline,
    Outcome,
    PathProblem,
    Patterns,
    Snapshots,
    Update,
)
from premisagent.pipeline.walk.compare import Comparison
from premisagent.pipeline.walk.inherited import Folder, folder_at
from premisagent.pipeline.walk.list_ahead import FOLDERS_AHEAD, ListAhead
from premisagent.pipeline.walk.respelled_sidecars import rename_mirror_folders
from premisagent.pipeline.walk.sidecars_beside import Listed, SidecarsBeside
from premisagent.storage.case_and_unicode import Spelling
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.interface import Listing
from premisagent.store.catalog import path_problems
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import packages
from premisagent.store.collection.collection import STATE_FOLDER, Collection
from premisagent.store.collection.exclusions import IGNORE_FILE
from premisagent.store.collection.sidecars import SUFFIX, sidecar_name
from premisagent.store.locate import known_roots
from premisagent.store.locate.inner_collections import InnerCollection
from premisagent.store.queries.browse import recorded_subfolders


@dataclass
class Walk:
    collection: Collection
    catalog: Catalog
    comparison: Comparison
    offline: OfflineCheck
    stopped: Callable[[], bool]
    in_flight: InFlight
    is_unseen: Callable[[bytes], bool]
    dry_run: bool

    def __post_init__(self) -> None:
        collection = self.collection
        self._content = ListAhead(collection.storage, self.in_flight)
        self._mirror = ListAhead(storage_at(collection.mirror), self.in_flight)
        self._spelling, self._beside = Spelling(collection.storage), SidecarsBeside(collection)
        self._reached: dict[bytes, Folder | None] = {}

    def __call__(self, scopes: Iterable[bytes | Outcome]) -> Iterator[Outcome]:
        for scope in scopes:
            if isinstance(scope, bytes):
                # Where case is ignored, a scope may be the name that a file had, or never had.
                listed = self._spelling.of(scope)
                if listed != scope and self.catalog.has_files(scope):
                    yield from self._visit(scope, listed=False)
                if listed == scope or self.is_unseen(listed):
                    yield from self._visit(listed)
            else:
                yield scope

    @cached_property
    def _inner_states(self) -> dict[bytes, bytes]:
        """The folders that were collections of their own with their states kept elsewhere."""
        known = (each.collection for each in known_roots.kept_elsewhere())
        below = ((paths.relative(each.root, self.collection.root), each.state) for each in known)
        return {folder: state for folder, state in below if folder}

    def _visit(self, scope: bytes, *, listed: bool = True) -> Iterator[Outcome]:
        """Look at a file, or at a folder and all below it."""
        parent, name = paths.split(scope)
        try:
            if parent not in self._reached:
                if (offline := self.offline.offline_above(parent)) is not None:
                    yield Offline(offline)
                    return
                yield from self._reach(parent)
            folder = self._reached[parent]
            if folder is None:
                yield from self.comparison.excluded(scope)
                return
            stack = yield from self._list(replace(folder, listed=listed), name or None)
        except (OSError, UsageError) as error:
            yield from self._unreadable(scope, error)
            return
        while stack and not self.stopped():
            upcoming = stack[: -FOLDERS_AHEAD - 1 : -1]
            self._content.expect([each.path for each in upcoming if each.listed])
            self._mirror.expect([each.path for each in upcoming if each.mirrored])
            folder = stack.pop()
            try:
                if self.offline.is_offline(folder.path):
                    yield Offline(folder.path)
                else:
                    stack += yield from self._list(folder, None)
            except (OSError, UsageError) as error:
                yield from self._unreadable(folder.path, error)
            self._content.drop(folder.path)
            self._mirror.drop(folder.path)

    def _reach(self, path: bytes) -> Iterator[Outcome]:
        folder = self._reached[path] = folder_at(self.collection, path)
        yield from map(Patterns._make, folder.exclusions.digests if folder else ())
        for step in paths.descent(path):
            yield from self._take_over_records(step)

    def _list(self, folder: Folder, only: bytes | None) -> Generator[Outcome, None, list[Folder]]:
        """Compare a folder's files, or just one name in it, and return the subfolders to visit."""
        names = _related_names(only) if only else None
        found = self._content.list(folder.path, names) if folder.listed else Listing()
        mirrored = self._mirror.list(folder.path, names) if folder.mirrored else Listing()
        if only:
            recorded = {only} if self.catalog.has_folder(paths.join(folder.path, only)) else set()
        else:
            if STATE_FOLDER in found or folder.path in self._inner_states:
                yield from self._take_over_records(folder.path)
            recorded = recorded_subfolders(self.catalog, folder.path)
            folder = self._entered(folder, found)
            if IGNORE_FILE in found:
                yield from map(Patterns._make, folder.exclusions.digests[-1:])
            rename_mirror_folders(storage_at(self.collection.mirror), folder.path, mirrored, found)
        for name, error in found.errors.items():
            recorded.discard(name)
            if only in (None, name):
                yield from self._unreadable(paths.join(folder.path, name), error)
        beside = self._beside.of(folder, found, names)
        yield from self.comparison.compare(Listed(folder, found, mirrored, beside, names))
        children = []
        subfolders = recorded | found.folders | mirrored.folders | beside.uploaded.listing.folders
        for name in sorted(subfolders, reverse=True):
            path = paths.join(folder.path, name)
            if only not in (None, name) or self.collection.is_own_folder(path):
                continue
            if folder.excludes(path, is_folder=True):
                yield from self.comparison.excluded(path)
            elif not only and self._are_snapshots(folder, name):
                yield from [Snapshots(path)] if name in found else []
            else:
                child = replace(folder, path=path, mirrored=name in mirrored, listed=name in found)
                children.append(child)
        return children

    def _are_snapshots(self, folder: Folder, name: bytes) -> bool:
        """Tell snapshots from content, which has recorded files or is within a package."""
        if not holds_snapshots(name) or folder.package not in (None, folder.path):
            return False
        return not self.catalog.has_files(paths.join(folder.path, name))

    def _take_over_records(self, folder: bytes) -> Iterator[Outcome]:
        inner = InnerCollection(
            self.collection, self.catalog, folder, self._inner_states.get(folder)
        )
        if not inner.has_changed:
            return
        where = paths.as_text(paths.absolute(self.collection.root, folder))
        if self.dry_run:
            yield Message(f"{where} has records of its own, which a dry run ignores")
            return
        try:
            yield from map(Update.of, inner.changes())
            path_problems.update(self.catalog, (), inner.open_problems())
        except (CatalogDamagedError, UsageError) as error:
            cure = "mend or remove its state folder"
            detail = f"the records in {where} cannot be taken over: {error}; {cure}"
            yield PathProblem(paths.join(folder, STATE_FOLDER), State.UNREADABLE, detail)
            return
        yield Commit.NOW
        inner.mark()

    def _entered(self, folder: Folder, found: Listing) -> Folder:
        if IGNORE_FILE in found and folder.path:
            exclusions = folder.exclusions.with_file_in(self.collection, folder.path)
            folder = replace(folder, exclusions=exclusions)
        if folder.package is None and packages.is_package(found):
            folder = replace(folder, package=folder.path)
        return folder

    def _unreadable(self, path: bytes, error: OSError | UsageError) -> Iterator[Outcome]:
        """Report a path that cannot be read. A wrong ignore file (UsageError) costs its folder."""
        unseen = 0
        for entry in self.catalog.paged(path):
            unseen += not entry.forgotten
            yield from open_problem(entry)
        detail = reason(error) if isinstance(error, OSError) else str(error)
        if unseen:
            detail += f"; {counted(unseen, 'recorded file')} could not be checked"
        yield PathProblem(path, State.UNREADABLE, detail, hides_files=True)


def _related_names(name: bytes) -> tuple[bytes, ...]:
    """Return a name, that of its sidecar, and that of the file whose sidecar it may be."""
    owner = name.removesuffix(SUFFIX)
    return (name, sidecar_name(name), *([owner] if owner not in (name, b"", b".", b"..") else []))
