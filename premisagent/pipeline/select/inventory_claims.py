"""The digests that the inventory of the OCFL object around a file gives for it."""

import contextlib
from collections.abc import Mapping, Sequence
from functools import lru_cache

from premisagent.manifests import ocfl
from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Supplied
from premisagent.storage.interface import Storage

_Claims = Mapping[bytes, Sequence[Supplied]]


class InventoryClaims:
    """Whatever cannot be read claims nothing; `import` is what says why."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._object_claims = lru_cache(maxsize=64)(self._read)

    def of(self, path: bytes, package: bytes, *, is_new: bool) -> Sequence[Supplied]:
        """`package` is the object, or a storage root or a bag that may hold one."""
        folder, name = paths.split(path)
        for step in paths.descent(folder):
            is_inside = paths.relative(step, package) is not None
            if is_inside and (claims := self._object_claims(step)) is not None:
                # A recorded inventory is rightly replaced, a moment before or after its digest is.
                if is_new and name == ocfl.INVENTORY and step in (folder, paths.split(folder)[0]):
                    with contextlib.suppress(OSError, UsageError):
                        own = ocfl.inventory_digest(self._storage, folder)
                        return [own] if own else ()
                return claims.get(path, ())
        return ()

    def _read(self, folder: bytes) -> _Claims | None:
        """Return None if the folder is no object."""
        with contextlib.suppress(OSError):
            if self._storage.list(folder, ocfl.OBJECT_DECLARATIONS).files:
                found = self._storage.list(folder)
                versions = sorted(filter(ocfl.VERSION.fullmatch, found.folders))
                stamps = tuple(sorted(found.files.items()))
                return _claims(self._storage, folder, tuple(versions), stamps)
        return None


@lru_cache(maxsize=2)
def _claims(
    storage: Storage, folder: bytes, versions: tuple[bytes, ...], _stamps: object
) -> _Claims:
    """Kept between runs, for a watcher. A damaged inventory gives way to a version's copy."""
    claims: dict[bytes, list[Supplied]] = {}
    for version in (b"", *sorted(versions, key=lambda name: -int(name[1:]))):
        with contextlib.suppress(OSError, UsageError):
            for path, supplied in ocfl.read_inventory(storage, folder, version).claims:
                claims.setdefault(path, []).append(supplied)
            break
    return claims
