"""Read Media Hash Lists: version 1, and ASC MHL 2."""

import re

from premisagent.manifests.claims import Manifest, ManifestError, byte_swapped
from premisagent.manifests.xml_tree import Element
from premisagent.model.algorithms import Algorithm

HISTORY_FOLDER = b"ascmhl"
"""Version 2 keeps its lists there, and their paths start from the folder above."""
CHAIN = b"ascmhl_chain.xml"
_NOT_DIGESTS = {"file", "path", "previousPath", "size", "null", "metadata"}
_BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"


def read_hash_list(root: Element) -> Manifest:
    manifest = Manifest()
    for entry in (*root.all("hash"), *root.all("hashes", "hash")):
        name = entry.text_of("path") or entry.text_of("file")
        digests = [
            each
            for each in entry.children
            if each.name not in _NOT_DIGESTS
            and not each.name.endswith("date")
            and each.text.strip()
        ]
        if any(each.get("action") == "failed" for each in digests):
            # That digest is of the damaged bytes, which it would pass.
            manifest.failed.append((entry.line, name))
        elif not digests:
            manifest.without_digest.append((entry.line, name))
        else:
            for each in digests:
                _add(manifest, name, each)
        if previous := entry.text_of("previousPath"):
            manifest.renamed[previous] = name
    manifest.parts = [each.text for each in root.all("references", "hashlistreference", "path")]
    return manifest


def _add(manifest: Manifest, name: str, digest: Element) -> None:
    line, value = digest.line, digest.text.strip()
    if digest.name == "c4":
        manifest.add(line, name, _from_c4(line, value), Algorithm.SHA512)
    elif digest.name == "xxhash64":  # little-endian by the schema, which not every tool follows
        manifest.add(line, name, byte_swapped(value), Algorithm.XXH64, either_byte_order=True)
    elif digest.name != "xxhash":
        manifest.add_labelled(line, name, value, digest.name)
    elif re.fullmatch(r"[0-9]{1,10}", value):
        manifest.add(line, name, f"{int(value):08x}", Algorithm.XXH32)
    else:  # not the decimal number of the schema, so only the files can tell what it is
        manifest.add(line, name, value, None)


def _from_c4(line: int, value: str) -> str:
    """A C4 identifier is a SHA-512 in base 58."""
    if not re.fullmatch(f"c4[{_BASE58}]{{88}}", value):
        raise ManifestError(line, f"{value[:100]!r} is not a C4 identifier")
    number = 0
    for digit in value[2:]:
        number = number * 58 + _BASE58.index(digit)
    return f"{number:0128x}"
