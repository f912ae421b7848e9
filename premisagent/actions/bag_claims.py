"""The digests that a bag's own manifests give, for files in it that have no record yet.

A bag's sidecars are in the state folder, so they can be lost together with the catalog. Its
manifests then keep a damaged file from passing for new.
"""

import contextlib
import os
from collections.abc import Mapping
from functools import lru_cache

from premisagent.actions.importing.delivery import read_limited
from premisagent.actions.listing import list_folder
from premisagent.disk import paths
from premisagent.manifests import bagit
from premisagent.model.algorithms import spelled
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Supplied
from premisagent.model.text import readable


def bag_claims(root: bytes, bag: bytes) -> Mapping[bytes, list[Supplied]]:
    """Whatever cannot be read claims nothing; `import` is what says why."""
    try:
        found = list_folder(root, bag).files
    except OSError:
        return {}
    names = sorted(name for name in found if bagit.MANIFEST.fullmatch(name))
    return _claims(root, bag, tuple((name, found[name]) for name in names))


@lru_cache(maxsize=2)
def _claims(
    root: bytes, bag: bytes, manifests: tuple[tuple[bytes, str], ...]
) -> Mapping[bytes, list[Supplied]]:
    def read(name: bytes) -> bytes:
        return read_limited(paths.open_file(root, paths.join(bag, name)))

    claims: dict[bytes, list[Supplied]] = {}
    for name, _ in manifests:
        algorithm = spelled(os.fsdecode(name).partition("-")[2].removesuffix(".txt"))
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
