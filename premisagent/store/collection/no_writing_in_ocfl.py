"""Keep all writing out of OCFL objects and storage roots, which an extra file makes invalid."""

import os

from premisagent.model import paths
from premisagent.model.errors import UsageError

DECLARATIONS = (b"0=ocfl_object_1.0", b"0=ocfl_object_1.1", b"0=ocfl_1.0", b"0=ocfl_1.1")


class OcflFolders:
    """Remembers each folder that it has looked into."""

    def __init__(self) -> None:
        self._declares: dict[bytes, bool] = {}

    def holder_of(self, absolute: bytes) -> bytes | None:
        """Return the outermost object or storage root that a folder is, or is in."""
        for step in paths.descent(absolute):
            folder = b"/" + step
            if folder not in self._declares:
                names = (paths.absolute(folder, name) for name in DECLARATIONS)
                self._declares[folder] = any(map(os.path.lexists, names))
            if self._declares[folder]:
                return folder
        return None

    def misplaced_records(self, state: bytes, sidecar_dir: bytes | None) -> str:
        """Say which of a collection's records are in one; nothing if none are."""
        for folder in (sidecar_dir, state):
            if folder and (holder := self.holder_of(folder)):
                where, records = os.fsdecode(holder), os.fsdecode(folder)
                return f"{where} has become OCFL, which the records in {records} make invalid"
        return ""


def refuse_output(path: str) -> None:
    folder = os.path.realpath(os.path.dirname(os.fsencode(path)) or b".")
    if holder := OcflFolders().holder_of(folder):
        raise UsageError(
            f"cannot write {path}: {os.fsdecode(holder)} is OCFL, which an extra file would make "
            "invalid; write somewhere outside it"
        )
