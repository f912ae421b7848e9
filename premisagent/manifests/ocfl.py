"""Read the inventory of an OCFL object (1.0 and 1.1)."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import Any

from premisagent.manifests.detect_layout import read_within_limit
from premisagent.manifests.siegfried import parse_json
from premisagent.model import paths
from premisagent.model.algorithms import Algorithm, is_digest, spelled
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Supplied
from premisagent.model.text import decode, readable
from premisagent.storage.interface import Storage

OBJECT_DECLARATIONS = (b"0=ocfl_object_1.0", b"0=ocfl_object_1.1")
INVENTORY = b"inventory.json"
VERSION = re.compile(rb"v[0-9]{1,18}")
_INVENTORY_ALGORITHMS = (Algorithm.SHA512, Algorithm.SHA256)


@dataclass
class Inventory:
    claims: list[tuple[bytes, Supplied]] = field(default_factory=list)
    """Paths are those of the collection."""
    content: set[bytes] = field(default_factory=set)
    """The paths in its manifest."""
    content_folder: bytes = b"content"
    versions: list[bytes] = field(default_factory=list)
    head: bytes = b""
    unsupported: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def inventory_digest(storage: Storage, folder: bytes) -> Supplied | None:
    """Return what `inventory.json.sha512` says of the inventory beside it, if it is there."""
    for algorithm in _INVENTORY_ALGORITHMS:
        path = paths.join(folder, INVENTORY + b"." + algorithm.encode())
        try:
            value = next(iter(_text(read_within_limit(storage, path)[:1000]).split()), "")
        except FileNotFoundError:
            continue
        if not is_digest(algorithm, value):
            raise UsageError(f"inventory.json.{algorithm} does not start with a {algorithm} digest")
        return Supplied(algorithm, value.lower(), readable(path))
    return None


def read_inventory(storage: Storage, folder: bytes, version: bytes = b"") -> Inventory:
    """Read an object's inventory, or a version's copy. UsageError: it is not to be trusted."""
    place = paths.join(folder, version) if version else folder
    path = paths.join(place, INVENTORY)
    own = inventory_digest(storage, place)
    try:
        data = read_within_limit(storage, path)
        if own and hashlib.new(own.algorithm, data).hexdigest() != own.value:
            raise UsageError(f"it does not have the digest in inventory.json.{own.algorithm}")
        return _parsed(parse_json(_text(data)), folder, readable(path))
    except FileNotFoundError:
        raise UsageError("inventory.json is missing") from None
    except UsageError as error:
        raise UsageError(f"inventory.json: {error}") from None


def _text(data: bytes) -> str:
    try:
        return decode(data)
    except UnicodeDecodeError as error:
        raise UsageError(f"it is not valid {error.encoding}") from None


def _parsed(document: Any, folder: bytes, source: str) -> Inventory:
    document = _mapping(document, "it")
    algorithm = spelled(str(document.get("digestAlgorithm")))
    if algorithm not in _INVENTORY_ALGORITHMS:
        raise UsageError("its digestAlgorithm is not sha512 or sha256")
    manifest = _mapping(document.get("manifest"), "its manifest")
    inventory = Inventory(_claims(manifest, algorithm, folder, source))
    inventory.content = {path for path, _ in inventory.claims}
    for label, block in _mapping(document.get("fixity") or {}, "its fixity").items():
        if other := spelled(label):
            inventory.claims += _claims(_mapping(block, f"its {label}"), other, folder, source)
        else:
            inventory.unsupported.append(label[:40])
    _refuse_contradictions(inventory)
    inventory.content_folder = _raw(str(document.get("contentDirectory", "content")))
    if b"/" in inventory.content_folder or inventory.content_folder.strip(b".\0") == b"":
        raise UsageError("its contentDirectory is not the name of a folder")
    inventory.head = _raw(str(document.get("head")))
    known = {value.lower() for value in manifest}
    for name, version in _mapping(document.get("versions"), "its versions").items():
        if not VERSION.fullmatch(_raw(name)):
            raise UsageError(f"{name[:40]!r} is not the name of a version")
        inventory.versions.append(_raw(name))
        state = _mapping(_mapping(version, name).get("state"), f"the state of {name}")
        for value in (each for each in state if each.lower() not in known):
            inventory.faults.append(f"{name} has {str(state[value])[:200]}, which is not stored")
    if inventory.head not in inventory.versions:
        raise UsageError("its head is not one of its versions")
    return inventory


def _claims(
    block: dict[str, Any], algorithm: Algorithm, folder: bytes, source: str
) -> list[tuple[bytes, Supplied]]:
    found = []
    for value, names in block.items():
        if not is_digest(algorithm, value):
            raise UsageError(f"{value[:140]!r} is not a {algorithm} digest")
        if not (isinstance(names, list) and names and all(isinstance(n, str) for n in names)):
            raise UsageError(f"the digest {value} has no list of paths")
        for name in names:
            if "\0" in name or {"", ".", ".."}.intersection(name.split("/")):
                raise UsageError(f"{name[:300]!r} is not a path inside the object")
            found.append(
                (paths.join(folder, _raw(name)), Supplied(algorithm, value.lower(), source))
            )
    return found


def _refuse_contradictions(inventory: Inventory) -> None:
    first: dict[tuple[bytes, Algorithm], str] = {}
    for path, supplied in inventory.claims:
        if path not in inventory.content:
            raise UsageError(f"{paths.as_text(path)} is in its fixity, and not in its manifest")
        if first.setdefault((path, supplied.algorithm), supplied.value) != supplied.value:
            raise UsageError(f"{paths.as_text(path)} is listed twice, with different digests")


def _mapping(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise UsageError(f"{what} is missing, or is not a JSON object")
    return value


def _raw(name: str) -> bytes:
    try:
        return name.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        raise UsageError(f"{name[:300]!a} is not valid Unicode") from None
