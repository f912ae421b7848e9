"""The digests that a bag's own manifests give, where a file's record does not have them yet.

A bag's sidecars are in the state folder, so they can be lost together with the catalog. Its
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
from premisagent.storage.interface import Storage
from premisagent.store.lookup import Lookup

_Claims = Mapping[bytes, Sequence[Supplied]]


class BagClaims:
    def __init__(
        self, storage: Storage, instead: Callable[[bytes], Sequence[Supplied]] | None
    ) -> None:
        """`instead` gives the claims of a delivery that is being imported."""
        self._storage, self._instead = storage, instead
        self._bag: tuple[bytes | None, _Claims] = (None, {})

    def of(self, lookup: Lookup, package: bytes | None) -> Sequence[Supplied]:
        if self._instead:
            return self._instead(lookup.path)
        if package is None or lookup.carried_record:
            return ()
        if self._bag[0] != package:
            self._bag = (package, self._read(package))
        claims, record = self._bag[1].get(lookup.path, ()), lookup.current
        if record is None:
            return claims
        # A file may have been described before the manifests arrived. Each is heard once, so that
        # a person's acceptance of other bytes stands.
        heard = {(f.algorithm, f.value.lower()) for file in record.files for f in file.fixities}
        return [each for each in claims if (each.algorithm, each.value) not in heard]

    def _read(self, bag: bytes) -> _Claims:
        """Whatever cannot be read claims nothing; `import` is what says why."""
        try:
            found = self._storage.list(bag).files
        except OSError:
            return {}
        names = sorted(name for name in found if bagit.MANIFEST.fullmatch(name))
        return _claims(self._storage, bag, tuple((name, found[name]) for name in names))


@lru_cache(maxsize=2)
def _claims(storage: Storage, bag: bytes, manifests: tuple[tuple[bytes, str], ...]) -> _Claims:
    """Kept between runs, as a watcher makes many on one bag while it arrives."""

    def read(name: bytes) -> bytes:
        return read_within_limit(storage, paths.join(bag, name))

    claims: dict[bytes, list[Supplied]] = {}
    for name, _ in manifests:
        algorithm = spelled(paths.as_text(name).partition("-")[2].removesuffix(".txt"))
        if algorithm is None:
            continue
        with contextlib.suppress(OSError, UsageError):
            lines = bagit.read_declaration(read(b"bagit.txt")).lines(read(name))
            source = readable(paths.join(bag, name))
            for claim in bagit.read_entries(lines, algorithm):
                listed = claim.name.removeprefix("*").removeprefix("./")
                path = paths.join(bag, listed.encode(errors="surrogateescape"))
                claims.setdefault(path, []).append(Supplied(algorithm, claim.value, source))
    return claims
