"""Read the file objects of PREMIS XML, version 2 or 3, alone or inside METS."""

import re
from collections.abc import Iterable
from urllib.parse import unquote, unquote_plus

from premisagent.manifests.claims import Manifest
from premisagent.manifests.xml_tree import Element
from premisagent.model.record import PREMISAGENT

_ELSEWHERE = re.compile(r"(?!file:)([a-z][a-z0-9+.-]+://|(urn|ark|doi|hdl|info):)", re.IGNORECASE)
_ARCHIVEMATICA_FOLDER = re.compile(r"^%\w+Directory%")
# Some E-ARK packages write a relative path after file://, where the host belongs.
_BEFORE_PATH = re.compile(
    r"^//(?=(\.|data|documentation|metadata|representations|schemas)/)"
    r"|^(//[^/]*)?/(?=[A-Za-z]:/)|^//[^/]*(?=/)|^//"
)
_PATH_TYPES = re.compile(r"path|file|ur[il]", re.IGNORECASE)


def read_premis(root: Element) -> Manifest:
    manifest = Manifest()
    objects = file_objects([root] if root.name == "object" else root.all("object"))
    # Where files have locations, an object without one is an earlier version, or in an archive.
    by_location = any(
        _location(each)
        or PREMISAGENT.name in (o.text for o in each.below("messageDigestOriginator"))
        for each in objects
    )
    nowhere = 0
    for each in objects:
        names = _location(each) if by_location else _other_name(each)
        if not names:
            nowhere += 1
        elif not add_fixities(manifest, each, names):
            manifest.without_digest.append((each.line, names[0]))
    if nowhere:
        manifest.notes.append(f"objects that have no path here are passed over: {nowhere:,}")
    return manifest


def file_objects(objects: Iterable[Element]) -> list[Element]:
    def category(each: Element) -> str:
        return (each.get("type").rpartition(":")[2] or each.text_of("objectCategory")).strip()

    return [each for each in objects if category(each).lower() in ("file", "")]


def add_fixities(manifest: Manifest, described: Element, names: list[str]) -> bool:
    """Tell whether the object has any."""

    def level(characteristics: Element) -> int:
        text = characteristics.text_of("compositionLevel").strip()
        return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else 0

    # The lower levels describe what is inside a compressed or encrypted file.
    levels = described.all("objectCharacteristics")
    outermost = max(map(level, levels), default=0)
    fixities = [
        (fixity.line, value, fixity.text_of("messageDigestAlgorithm").strip())
        for each in levels
        if level(each) == outermost
        for fixity in each.all("fixity")
        if (value := fixity.text_of("messageDigest").strip())
    ]
    for line, value, label in fixities:
        label = label.rpartition("/")[2] if label.startswith("http") else label
        manifest.add_labelled(line, names[0], value, label, other_names=tuple(names[1:]))
    return bool(fixities)


def paths_in(address: str, *, is_url: bool) -> list[str]:
    """Return the paths that an address may stand for, likeliest first; none if it is remote.

    Tools differ on whether they percent-encode, whatever they call the address.
    """
    if not address or _ELSEWHERE.match(address):
        return []
    path = _ARCHIVEMATICA_FOLDER.sub("", address)
    if path[:5].lower() == "file:":
        path, is_url = _BEFORE_PATH.sub("", path[5:], count=1), True
    decoded = unquote(path, errors="surrogateescape")
    likeliest = (decoded, path) if is_url else (path, decoded)
    readings = [*likeliest, unquote_plus(path, errors="surrogateescape")]
    return readings if len(set(readings)) > 1 else [path]


def _location(described: Element) -> list[str]:
    for place in described.all("storage", "contentLocation"):
        kind, value = (place.text_of("contentLocation" + each) for each in ("Type", "Value"))
        if found := paths_in(value, is_url=kind.strip().upper() in ("URI", "URL")):
            name = described.text_of("originalName")
            return [each + name for each in found] if value.endswith(("/", "\\")) else found
    return []


def _other_name(described: Element) -> list[str]:
    for each in described.all("objectIdentifier"):
        kind, value = (each.text_of("objectIdentifier" + part) for part in ("Type", "Value"))
        if _PATH_TYPES.search(kind) and (found := paths_in(value, is_url="ur" in kind.lower())):
            return found
    return paths_in(described.text_of("originalName"), is_url=False)[:1]
