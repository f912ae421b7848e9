"""Take in an OCFL object, or all those of a storage root, noting what contradicts an inventory."""

import os
from collections.abc import Iterator

from premisagent.commands.import_.delivery import Delivery
from premisagent.commands.import_.match_names import NameMatcher
from premisagent.manifests import ocfl
from premisagent.model import paths
from premisagent.model.errors import UsageError, reason
from premisagent.model.problems.causes import Cause, Problem
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.interface import Listing, Storage, sizes_below


def add_ocfl(delivery: Delivery, root: bytes, top: bytes) -> None:
    """Add each object. One whose inventory cannot be trusted gets a fault, and no records."""
    storage, matcher = storage_at(root), NameMatcher(root, top)
    objects = list(_objects(delivery, storage, top))
    if not (objects or delivery.faults):
        where = os.fsdecode(paths.absolute(root, top))
        raise UsageError(f"{where} holds no OCFL object, and checking nothing is not a success")
    delivery.faults_by_folder[top] = list(delivery.faults)
    for folder in objects:
        try:
            faults = _add_object(delivery, storage, matcher, folder)
            delivery.scopes.append(folder)
        except UsageError as error:
            faults = [str(error)]
        except OSError as error:
            delivery.errors.append(_unreadable(folder, error))
            continue
        delivery.faults_by_folder[folder] = faults
        inside = paths.relative(folder, top)
        delivery.faults += [f"{os.fsdecode(inside)}: {each}" if inside else each for each in faults]
    if len(delivery.scopes) == len(objects) > 0:
        delivery.scopes = [top]


def _objects(delivery: Delivery, storage: Storage, top: bytes) -> Iterator[bytes]:
    folders = [top]
    while folders:
        folder = folders.pop()
        try:
            found = storage.list(folder)
        except OSError as error:
            delivery.errors.append(_unreadable(folder, error))
            continue
        if _is_declared(found) or (folder != top and ocfl.INVENTORY in found):
            yield folder
            continue
        below = found.folders - ({b"extensions"} if folder == top else set())
        folders += [paths.join(folder, name) for name in sorted(below, reverse=True)]
        if folder != top and (strays := sorted(set(found.names) - found.folders)):
            path = paths.relative(paths.join(folder, strays[0]), top) or b""
            delivery.faults.append(f"{os.fsdecode(path)} is in no object")


def _is_declared(found: Listing) -> bool:
    return any(name in found for name in ocfl.OBJECT_DECLARATIONS)


def _add_object(
    delivery: Delivery, storage: Storage, matcher: NameMatcher, folder: bytes
) -> list[str]:
    found, inventory = storage.list(folder), ocfl.read_inventory(storage, folder)
    faults, claims = list(inventory.faults), list(inventory.claims)
    if not _is_declared(found):
        faults.append("it has no declaration, such as 0=ocfl_object_1.1")
    digests = {}
    for version in (b"", *inventory.versions):
        place = paths.join(folder, version) if version else folder
        path, name = paths.join(place, ocfl.INVENTORY), paths.join(version, ocfl.INVENTORY)
        if own := ocfl.inventory_digest(storage, place):
            claims.append((path, own))
            digests[version] = own.value
        elif storage.stat(path):
            faults.append(f"{os.fsdecode(name)} has no file with its digest beside it")
    if len({digests[each] for each in (b"", inventory.head) if each in digests}) > 1:
        faults.append(f"inventory.json is not that of its head, {os.fsdecode(inventory.head)}")
    for version in sorted(filter(ocfl.VERSION.fullmatch, found.folders)):
        if version not in inventory.versions:
            faults.append(f"the version {os.fsdecode(version)} is not in inventory.json")
        content = paths.join(paths.join(folder, version), inventory.content_folder)
        for path in sorted(sizes_below(storage, content).keys() - inventory.content):
            name = paths.relative(path, folder) or path
            faults.append(f"{os.fsdecode(name)} is not listed in inventory.json")
    absent = {path for path, _ in claims if matcher.size_of(path) is None}
    for path in absent:
        matcher.refuse_links(path)
    for path, supplied in claims:
        delivery.add(path, supplied, present=path not in absent)
    for label in inventory.unsupported:
        warning = f"fixity in {label} is passed over, as that algorithm is not supported"
        delivery.warnings += [warning] * (warning not in delivery.warnings)
    return faults


def _unreadable(folder: bytes, error: OSError) -> Problem:
    detail = f"cannot read {os.fsdecode(folder) or '.'}: {reason(error)}"
    return Problem(Cause.UNREADABLE, None, detail)
