"""Read Digital Forensics XML, as md5deep, hashdeep and fiwalk write it."""

import re

from premisagent.manifests.claims import Manifest
from premisagent.manifests.xml_tree import Element

# A disk image's listing has the file system's own files too, which no copy of its content has.
_OF_FILE_SYSTEM = re.compile(
    r"\$(AttrDef|BadClus|Bitmap|Boot|Extend|FAT[12]|LogFile|MBR|MFT|MFTMirr|OrphanFiles|Secure"
    r"|UpCase|Volume)([:/].*)?",
    re.DOTALL,
)
_AS_FOR_A_FILE = {
    "name_type": ("r", "-"),
    "meta_type": ("1",),
    "unalloc": ("0",),
    "alloc": ("1",),
    "alloc_inode": ("1",),
    "alloc_name": ("1",),
}


def read_dfxml(root: Element) -> Manifest:
    manifest = Manifest()
    for entry in filter(_is_a_file, root.below("fileobject")):
        name = entry.text_of("filename")
        digests = [each for each in entry.all("hashdigest") if each.text.strip()]
        maybe_not = bool(_OF_FILE_SYSTEM.fullmatch(name))
        for each in digests:
            value, label = each.text.strip(), each.get("type")
            manifest.add_labelled(each.line, name, value, label, if_present=maybe_not)
        if not (digests or maybe_not):
            manifest.without_digest.append((entry.line, name))
    return manifest


def _is_a_file(entry: Element) -> bool:
    """Folders, links and deleted files are listed too."""
    return all(
        entry.text_of(key).strip() in ("", *values) for key, values in _AS_FOR_A_FILE.items()
    )
