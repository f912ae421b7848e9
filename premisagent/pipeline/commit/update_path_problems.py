"""Keep the path problems, until a run finds them gone."""

from collections.abc import Callable, Sequence

from premisagent.model import paths
from premisagent.model.notes import UNSIGNED_UNRECORDED
from premisagent.model.states import State
from premisagent.model.text import storable
from premisagent.pipeline.commit.tally import Tally
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.storage.interface import Storage
from premisagent.store.catalog import path_problems
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.path_problems import INVALID_PACKAGE, OFFLINE
from premisagent.store.collection import packages


class PathProblems:
    """Those that concern a run's scopes, as they were when it began."""

    def __init__(self, storage: Storage, catalog: Catalog, scopes: Sequence[bytes]) -> None:
        self._storage, self._catalog = storage, catalog
        self._known = {
            each for scope in scopes for each in path_problems.at_or_below(catalog, scope)
        }
        self.paths = {path for path, _, _ in self._known}
        self.unsigned = {path for path, _, why in self._known if why == UNSIGNED_UNRECORDED}
        folders = {paths.split(scope)[0] for scope in scopes} - self.paths
        above = (
            each for at in folders for each in path_problems.above(catalog, paths.join(at, b"x"))
        )
        self._known.update(each for each in above if each[1] == OFFLINE)

    def store(
        self, tally: Tally, offline: OfflineCheck, looked_into: Callable[[bytes], bool] | None
    ) -> None:
        """Store those found, and clear those over. A stopped run gives None, and clears none."""
        found = {(path, state, storable(detail)) for path, state, detail in tally.problems}
        closed = tally.offline | {path for path, state, _ in found if state == State.UNREADABLE}

        def is_over(path: bytes, state: str) -> bool:
            if looked_into is None or not closed.isdisjoint(list(paths.descent(path))[:-1]):
                return False
            if state == OFFLINE:
                return not offline.is_offline(path)
            if state == INVALID_PACKAGE:
                return self._is_gone(path)
            if self._catalog.has_excluded(path):
                self._storage.names(path)  # excluding a closed folder does not open it
            return path in tally.with_path_problem and looked_into(path)

        cleared = []
        for path, state, _ in self._known - found:
            try:
                cleared += [path] if is_over(path, state) else []
            except OSError:
                continue
        if cleared or found - self._known:
            path_problems.update(self._catalog, cleared, found)

    def _is_gone(self, package: bytes) -> bool:
        """Tell whether a package is gone. A lost declaration counts until it is forgotten."""
        if path_problems.has_declaration(self._catalog, package):
            return False
        return not packages.is_package(self._storage.names(package))
