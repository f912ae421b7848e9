"""Tell a sidecar whose file is gone from a user's own file that is named like one."""

import contextlib
from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.errors import BadRecordError
from premisagent.model.record import Record
from premisagent.rdf.sidecar.write import MARK
from premisagent.storage.case_and_unicode import Spelling
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import (
    SUFFIX,
    Place,
    Sidecar,
    parse_sidecar,
    read_sidecar,
    record_at,
    second_sidecar_name,
    sidecar_name,
)


@dataclass(frozen=True, slots=True)
class Orphan:
    name: bytes
    """The name of the file that it describes."""
    sidecar: Sidecar
    record: Record | None
    fault: str = ""
    """Why it has no record. A Mac's companion of a sidecar has neither."""


def orphan_at(place: Place, *, among_content: bool) -> Orphan | None:
    """Return None if what is there is not the product's. Raises OSError."""
    sidecar = read_sidecar(place)
    if sidecar is None:
        return None
    own_name = paths.split(place.path)[1]
    name = own_name.removesuffix(SUFFIX)
    if name.startswith(b"._") and sidecar.is_mac_companion:
        return Orphan(name, sidecar, None)
    ours = bool(name) and (not among_content or sidecar.data.startswith(MARK))
    try:
        record = parse_sidecar(place, sidecar)
    except BadRecordError as error:
        return Orphan(name, sidecar, None, str(error)) if ours else None
    assert record.file.location is not None
    recorded_name = paths.split(record.file.location.exact_path)[1]
    if own_name in (sidecar_name(recorded_name), second_sidecar_name(recorded_name)):
        return Orphan(recorded_name, sidecar, record)
    return Orphan(name, sidecar, record) if ours else None


def original_of(collection: Collection, record: Record, path: bytes, place: Place) -> bytes | None:
    """Return the file whose own sidecar an orphan is a copy of, if the two are still together."""
    assert record.file.location is not None
    recorded = record.file.location.exact_path
    beside = paths.join(paths.split(path)[0], paths.split(recorded)[1])
    for home in (paths.relative(recorded, collection.root), beside):
        if not home or home == path or b"\0" in home or b".." in home.split(b"/"):
            continue
        its_place = collection.place(home, place.base != collection.root)
        with contextlib.suppress(OSError):
            said = record_at(its_place) if Spelling(collection.storage).stat(home) else None
            if said and said.first_iri == record.first_iri:
                return home
    return None
