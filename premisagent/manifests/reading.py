"""Tell a manifest's layout, and read it."""

from premisagent.manifests.claims import Manifest, mentioned
from premisagent.manifests.lines import read_hashdeep, read_lines, read_lone_digest
from premisagent.manifests.tables import read_table
from premisagent.model.decoding import decode
from premisagent.model.errors import UsageError

LARGEST = 500_000_000


def read_manifest(data: bytes, name: str) -> Manifest:
    """`name` is the manifest's own, which may tell the algorithm and the file it is for."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise UsageError("it is a workbook or an archive, not text; save it as CSV")
    try:
        text = decode(data)
    except UnicodeDecodeError as error:
        raise UsageError(f"it is not valid {error.encoding}; it may have been cut short") from None
    hint = mentioned(name)
    if text.lstrip().startswith("%%%% HASHDEEP"):
        manifest = read_hashdeep(text)
    else:
        manifest = (
            read_lone_digest(text, name, hint) or read_table(text, hint) or read_lines(text, hint)
        )
    if not manifest.claims:
        raise UsageError("it lists no digest, and checking nothing is not a success")
    return manifest
