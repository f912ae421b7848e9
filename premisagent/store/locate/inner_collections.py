"""Take over the records of a collection that turns out to lie inside this one.

That happens when a delivery is checked in one place and then moved into the archive. Ignoring its
records would make its damaged files look new.
"""

import contextlib
from collections.abc import Iterator

from premisagent.model import paths
from premisagent.model.errors import PremisAgentError
from premisagent.model.facts import Kind
from premisagent.storage.local.durable import replace_file
from premisagent.store.catalog import joined_collections, path_problems
from premisagent.store.catalog.catalog import Catalog, catalog_stamp
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import (
    JOINED_FILE,
    STATE_FOLDER,
    Collection,
    remembered,
)
from premisagent.store.locate import known_roots
from premisagent.store.records.change_set import Change


class InnerCollection:
    """The state of `folder`, which is not the collection's own: in it, or else at `elsewhere`."""

    def __init__(
        self, outer: Collection, catalog: Catalog, folder: bytes, elsewhere: bytes | None
    ) -> None:
        self._outer, self._catalog, self._folder = outer, catalog, folder
        root = paths.absolute(outer.root, folder)
        self._inner = Collection.with_state_in(root)
        # A catalog that was uploaded with the files could not be opened where it is.
        can_open = outer.capabilities.is_mounted
        state = outer.storage.stat(paths.join(folder, STATE_FOLDER)) if can_open else None
        is_folder = state is not None and state.kind is Kind.FOLDER
        if elsewhere and not is_folder:
            self._inner = Collection(root, elsewhere)
        self._stamp = " ".join(catalog_stamp(self._inner)) if is_folder or elsewhere else ""

    @property
    def has_changed(self) -> bool:
        is_other = bool(self._stamp) and self._inner.state != self._outer.state
        return is_other and joined_collections.stamp_of(self._catalog, self._folder) != self._stamp

    def changes(self) -> Iterator[Change]:
        """Yield a new row for each record that this collection does not have."""
        with Catalog.open(self._inner, writable=False) as theirs:
            for entry in theirs.under(b""):
                folder = paths.join(self._folder, entry.folder).rstrip(b"/")
                ours = entry._replace(
                    folder=folder,
                    sidecar_in_mirror=entry.sidecar_in_mirror or bool(self._outer.sidecar_dir),
                    stamp=None,
                    sidecar_stamp=None,
                    conforms_to="",
                    checked_at=None,
                    excluded=False,
                )
                plain = not {b"", b".", b".."}.intersection(ours.path.split(b"/"))
                if plain and not self._is_known(ours):
                    yield Change(None, ours, theirs.turtle(entry))

    def _is_known(self, entry: Entry) -> bool:
        catalog = self._catalog
        return bool(catalog.entry(entry.path) or catalog.by_any_version((entry.iri, entry.lineage)))

    def open_problems(self) -> list[path_problems.PathProblem]:
        """Return its invalid packages, which no later walk would find again."""
        with Catalog.open(self._inner, writable=False) as theirs:
            return [
                (paths.join(self._folder, path).rstrip(b"/"), state, detail)
                for path, state, detail in path_problems.at_or_below(theirs, b"")
                if state == path_problems.INVALID_PACKAGE
            ]

    def mark(self) -> None:
        """Have commands in that folder find the outer collection from now on."""
        joined_collections.add(self._catalog, self._folder, self._stamp)
        with contextlib.suppress(PremisAgentError):
            was = remembered(self._inner.state)
            if was and was.keeps_state_in_root and not was.has_state:  # it was moved here
                known_roots.forget(was.root)
        both_in_root = self._outer.keeps_state_in_root and self._inner.keeps_state_in_root
        if self._folder and both_in_root and not self._inner.misplaced_records:
            with contextlib.suppress(OSError):
                text = b"This state is passed over while a folder above it is a collection.\n"
                replace_file(self._inner.in_state(JOINED_FILE), text)


def mark_joined_again(outer: Collection, catalog: Catalog) -> None:
    """Mark the inner collections again. That takes a state in the root, which it may now have."""
    for folder in joined_collections.folders(catalog):
        inner = InnerCollection(outer, catalog, folder, None)
        if outer.storage.stat(paths.join(folder, STATE_FOLDER)) and not inner.has_changed:
            inner.mark()
