"""Tell a manifest's layout, and read it."""

from premisagent.manifests.claims import Manifest, mentioned
from premisagent.manifests.lines import read_hashdeep, read_lines, read_lone_digest
from premisagent.manifests.tables import read_table
from premisagent.model.errors import UsageError
from premisagent.model.quantities import size_in_words
from premisagent.model.text import decode
from premisagent.storage.interface import Storage, read_start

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


def read_within_limit(storage: Storage, path: bytes) -> bytes:
    stat = storage.stat(path)
    refuse_too_large(stat.size if stat else 0)
    data = read_start(storage, path, LARGEST + 1)
    refuse_too_large(len(data))
    return data


def refuse_too_large(size: int) -> None:
    if size > LARGEST:
        raise UsageError(f"it is larger than the limit of {size_in_words(LARGEST)}; split it")
