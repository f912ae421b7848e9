"""Tell a manifest's layout, and read it."""

import re

from premisagent.manifests import dfxml, mets, mhl, premis_xml, siegfried, xml_tree
from premisagent.manifests.algorithm_names import hinted_by_name
from premisagent.manifests.claims import Manifest, ManifestError
from premisagent.manifests.lines import read_hashdeep, read_lines, read_lone_digest, read_uniform
from premisagent.manifests.tables import read_table
from premisagent.model.errors import UsageError
from premisagent.model.quantities import size_in_words
from premisagent.model.text import decode
from premisagent.storage.interface import Storage, read_start

LARGEST = 500_000_000
_XML = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|[\w:.-]+(\s+[\w:.-]+\s*=|>\s*<))")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')
_YAML = re.compile(r"(\s|---|#.*\n)*+siegfried *: ")
_XML_READERS = {
    "hashlist": mhl.read_hash_list,
    "dfxml": dfxml.read_dfxml,
    "fiwalk": dfxml.read_dfxml,
    "mets": mets.read_mets,
    "premis": premis_xml.read_premis,
    "object": premis_xml.read_premis,
}
# These are most of a document, and no reader looks into them.
_XML_SKIPPED = frozenset(
    {"agent", "byte_runs", "event", "format", "objectCharacteristicsExtension", "rights", "fptr"}
    | {"atime", "crtime", "ctime", "mtime", "gid", "inode", "mode", "nlink", "uid"}
)


def read_manifest(data: bytes, name: str) -> Manifest:
    """Read a manifest in any layout. Its `name` may tell the algorithm and the file it is for."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise UsageError("it is a workbook or an archive, not text; save it as CSV")
    try:
        text = decode(data)
    except UnicodeDecodeError as error:
        raise UsageError(f"it is not valid {error.encoding}; it may have been cut short") from None
    manifest = _read_any_layout(data, text, name)
    if not manifest.has_heading:
        manifest.hint = hinted_by_name(name)
    covered = {claim.name for claim in manifest.claims} if manifest.unsupported else set()
    for line, listed, algorithm in manifest.unsupported:
        if listed not in covered:
            raise ManifestError(line, f"the algorithm {algorithm[:40]} is not supported")
    if not (manifest.claims or manifest.parts or manifest.failed):
        raise UsageError("it lists no digest, and checking nothing is not a success")
    return manifest


def _read_any_layout(data: bytes, text: str, name: str) -> Manifest:
    if _XML.match(text):
        root = xml_tree.parse(data, text, _XML_READERS, _XML_SKIPPED)
        return _XML_READERS[root.name](root)
    if text.lstrip().startswith("%%%% HASHDEEP"):
        return read_hashdeep(text)
    if _JSON.match(text):
        return siegfried.read_json(text)
    if _YAML.match(text):
        return siegfried.read_yaml(text)
    return (
        read_lone_digest(text, name) or read_uniform(text) or read_table(text) or read_lines(text)
    )


def read_within_limit(storage: Storage, path: bytes) -> bytes:
    stat = storage.stat(path)
    refuse_too_large(stat.size if stat else 0)
    data = read_start(storage, path, LARGEST + 1)
    refuse_too_large(len(data))
    return data


def refuse_too_large(size: int) -> None:
    if size > LARGEST:
        raise UsageError(f"it is larger than the limit of {size_in_words(LARGEST)}; split it")
