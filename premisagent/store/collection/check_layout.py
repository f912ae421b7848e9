"""Refuse folders for records that would be mixed with content, or with other records."""

import os

from premisagent.model.errors import UsageError
from premisagent.model.paths import as_text, descent, relative
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import SUFFIX, first_sidecar


def check_layout(collection: Collection, path: bytes) -> None:
    for flag, folder in (("--state-dir", collection.state), ("--sidecar-dir", collection.mirror)):
        if relative(path, folder) is not None:
            raise UsageError(
                f"{as_text(path)} is in {as_text(folder)}, which is for records ({flag})"
            )
    if collection.has_state:
        return
    _refuse_other_files_sidecars(collection)
    for records in (collection.state, collection.mirror):
        if holder := collection.ocfl.holder_of(records):
            raise UsageError(
                f"{as_text(holder)} is OCFL, which an extra file would make invalid; "
                "give a --sidecar-dir, and any --state-dir, outside it"
            )


def _refuse_other_files_sidecars(collection: Collection) -> None:
    """Refuse a mirror with sidecars beside their files, which it would take over and rewrite."""
    folder = collection.sidecar_dir
    if folder is None:
        return
    found = first_sidecar(folder)
    its_file = found.absolute.removesuffix(SUFFIX) if found else b""
    has_content = os.path.isfile(its_file) and not its_file.endswith(SUFFIX)
    steps = () if collection.capabilities.is_mounted else descent(folder[1:])
    above = [b"/" + step for step in steps][:-1]
    if has_content or any(Collection.with_state_in(each).has_state for each in above):
        raise UsageError(
            f"--sidecar-dir {as_text(folder)} is part of another collection, whose records would "
            "be overwritten; give a folder that is for these records alone"
        )
