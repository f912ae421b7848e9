"""The digests that a bag's manifests or an OCFL inventory give, and a file's record still lacks.

A package's sidecars are in the state folder, so they can be lost together with the catalog. Its
manifests then keep a damaged file from passing for new.
"""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from premisagent.manifests import bagit
from premisagent.manifests.detect_layout import read_within_limit
from premisagent.model import paths
from premisagent.model.algorithms import spelled
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Supplied
from premisagent.model.text import readable
from premisagent.model.withdrawal import heard_digests
from premisagent.pipeline.select.inventory_claims import InventoryClaims
from premisagent.storage.interface import Storage, has_file
from premisagent.store.records.lookup import Lookup

_Claims = Mapping[bytes, Sequence[Supplied]]


class BagClaims:
    def __init__(
        self, storage: Storage, instead: Callable[[bytes], Sequence[Supplied]] | None
    ) -> None:
        """`instead` gives the claims of a delivery that is being imported."""
        self._storage, self._instead = storage, instead
        self._bag_claims = lru_cache(maxsize=1)(self._read)
        self._inventories = InventoryClaims(storage)

    def of(self, lookup: Lookup, package: bytes | None) -> Sequence[Supplied]:
        if self._instead:
            return self._instead(lookup.path)
        if package is None or lookup.carried_record:
            return ()
        in_bag, record = self._bag_claims(package).get(lookup.path, ()), lookup.current
        in_inventory = self._inventories.of(lookup.path, package, is_new=record is None)
        claims = [*in_bag, *in_inventory]
        if record is None:
            return claims
        # A file may have been described before the manifests arrived. Each is heard once, so that
        # a person's acceptance of other bytes stands.
        heard = heard_digests(record)
        return [each for each in claims if (each.algorithm, each.value) not in heard]

    def _read(self, bag: bytes) -> _Claims:
        """Return a bag's claims. What cannot be read claims nothing; `import` says why."""
        try:
            found = self._storage.list(bag).files
        except OSError:
            return {}
        names = sorted(name for name in found if bagit.MANIFEST.fullmatch(name))
        return _claims(self._storage, bag, tuple((name, found[name]) for name in names))


@lru_cache(maxsize=2)
def _claims(storage: Storage, bag: bytes, manifests: tuple[tuple[bytes, str], ...]) -> _Claims:
    """Return a bag's claims. They are cached, as a watcher makes many runs while it arrives."""

    def read(name: bytes) -> bytes:
        return read_within_limit(storage, paths.join(bag, name))

    def path_of(name: str) -> bytes:
        listed = name.removeprefix("*").removeprefix("./")
        return paths.join(bag, listed.encode(errors="surrogateescape"))

    def is_there(name: str) -> bool:
        with contextlib.suppress(OSError):
            return not bagit.leaves_bag(name.removeprefix("*")) and has_file(storage, path_of(name))
        return False

    claims: dict[bytes, list[Supplied]] = {}
    for name, _ in manifests:
        algorithm = spelled(paths.as_text(name).partition("-")[2].removesuffix(".txt"))
        if algorithm is None:
            continue
        with contextlib.suppress(OSError, UsageError):
            lines = bagit.read_declaration(read(b"bagit.txt")).lines(read(name))
            source = readable(paths.join(bag, name))
            entries = bagit.read_entries(lines, algorithm)
            escaped = bagit.escapes_percent((claim.name for claim in entries), is_there)
            for claim in entries:
                names = bagit.spellings(claim.name, escaped=escaped)
                listed = next(filter(is_there, names), names[0]) if names[1:] else names[0]
                supplied = Supplied(claim.algorithms[0], claim.value, source)
                claims.setdefault(path_of(listed), []).append(supplied)
    return claims
