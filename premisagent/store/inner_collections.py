"""Take over the records of a collection that turns out to lie inside this one.

That happens when a delivery is checked in one place and then moved into the archive. Ignoring its
records would make its damaged files look new.
"""

import contextlib
from collections.abc import Iterator

from premisagent.model import paths
from premisagent.model.facts import Kind
from premisagent.storage.local.durable import replace_file
from premisagent.store.catalog import Catalog, catalog_stamp
from premisagent.store.collection import JOINED_FILE, STATE_FOLDER, Collection
from premisagent.store.commit import Change


class InnerCollection:
    """The state folder in `folder`, which is not the collection's own."""

    def __init__(self, outer: Collection, catalog: Catalog, folder: bytes) -> None:
        self._outer, self._catalog, self._folder = outer, catalog, folder
        root = paths.absolute(outer.root, folder)
        self._inner = Collection(root, paths.absolute(root, STATE_FOLDER))
        state = outer.storage.stat(paths.join(folder, STATE_FOLDER))
        is_folder = state is not None and state.kind is Kind.FOLDER
        self._stamp = " ".join(catalog_stamp(self._inner)) if is_folder else ""

    @property
    def has_changed(self) -> bool:
        query = "SELECT 1 FROM joined WHERE folder = ? AND stamp = ?"
        known = self._catalog.sql.execute(query, (self._folder, self._stamp)).fetchall()
        return bool(self._stamp) and self._inner.state != self._outer.state and not known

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
                )
                plain = not {b"", b".", b".."}.intersection(ours.path.split(b"/"))
                if plain and not (self._catalog.entry(ours.path) or self._catalog.by_iri(ours.iri)):
                    yield Change(None, ours, theirs.turtle(entry))

    def mark(self) -> None:
        """From now on, commands in that folder find the outer collection."""
        with self._catalog.transaction():
            statement = "INSERT OR REPLACE INTO joined VALUES (?, ?)"
            self._catalog.sql.execute(statement, (self._folder, self._stamp))
        if self._folder and self._outer.state == paths.absolute(self._outer.root, STATE_FOLDER):
            with contextlib.suppress(OSError):
                text = b"This state is passed over while a folder above it is a collection.\n"
                replace_file(self._inner.in_state(JOINED_FILE), text)
