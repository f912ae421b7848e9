"""Read METS: E-ARK has digests in its attributes, and Archivematica in the PREMIS inside it."""

from premisagent.manifests.claims import Manifest
from premisagent.manifests.premis_xml import add_fixities, file_objects, paths_in
from premisagent.manifests.xml_tree import Element


def read_mets(root: Element) -> Manifest:
    manifest, objects, remote = Manifest(), _objects_by_id(root), 0
    files = [each for section in root.all("fileSec") for each in section.below("file")]
    for entry in files:
        places = entry.all("FLocat")
        names = next(filter(None, map(_names, places)), None)
        if names is None:
            remote += bool(places)  # with no place at all, it was deleted or is embedded
            continue
        ids = (entry.get("ADMID") or entry.get("MDID")).split()
        described = {id(each): each for key in ids for each in objects.get(key, ())}
        has_digest = _add_checksum(manifest, entry, names)
        if len(described) == 1:  # among several, there is no telling which is this file
            has_digest |= add_fixities(manifest, described.popitem()[1], names)
        if not has_digest:
            manifest.without_digest.append((entry.line, names[0]))
    for reference in root.below("mdRef"):
        if names := _names(reference):
            _add_checksum(manifest, reference, names)
    for names in filter(None, map(_names, root.below("mptr"))):
        manifest.parts.append(names[0])
    if remote:
        manifest.notes.append(f"files at other addresses are not fetched: {remote:,}")
    return manifest


def _objects_by_id(root: Element) -> dict[str, list[Element]]:
    """A file points to its technical metadata, or to the section that holds it."""
    found: dict[str, list[Element]] = {}
    for section in root.all("amdSec"):
        for metadata in section.all("techMD"):
            if metadata.get("STATUS").lower() != "superseded":
                objects = file_objects(metadata.below("object"))
                for key in (section.get("ID"), metadata.get("ID")):
                    found.setdefault(key, []).extend(objects)
    return found


def _names(place: Element) -> list[str]:
    kind = place.get("LOCTYPE").upper()
    if kind in ("ARK", "DOI", "HANDLE", "PURL", "URN"):
        return []
    return paths_in(place.get("href") or place.get("LOCREF"), is_url=kind == "URL")


def _add_checksum(manifest: Manifest, entry: Element, names: list[str]) -> bool:
    if value := entry.get("CHECKSUM").strip():
        label = entry.get("CHECKSUMTYPE").strip()
        manifest.add_labelled(entry.line, names[0], value, label, other_names=tuple(names[1:]))
    return bool(value)
