"""Find the RDF documents that a path stands for."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.errors import StoreError, UsageError
from premisagent.model.settings import Options
from premisagent.rdf import syntaxes
from premisagent.store.collection.collection import STATE_FOLDER
from premisagent.store.collection.sidecars import SUFFIX, sidecar_name
from premisagent.store.locate.find_collection import locate
from premisagent.store.locate.find_in_bucket import refuse_bucket

NOT_RDF = "is PREMIS XML or METS, not RDF, and was not checked; that takes an XML Schema validator"
_HEAD = 65_536
_MAY_BE_RDF = {*syntaxes.EXTENSIONS, b".xml", b".json", b".owl"}
_PREMIS_MARKS = ("loc.gov/premis/rdf/v3", "id.loc.gov/vocabulary/preservation/")


@dataclass(frozen=True)
class Document:
    path: bytes
    optional: bool = False
    """It counts only if it turns out to be RDF that mentions PREMIS."""
    is_named: bool = False
    """It is the PATH that was given, or that file's sidecar."""
    describes: bytes = b""
    """The PATH that was given, if this is its sidecar."""

    def is_premis_xml(self) -> bool:
        with open(self.path, "rb") as file:
            return syntaxes.is_premis_xml(syntaxes.loosely_decoded(file.read(_HEAD)))

    def read(self) -> bytes | None:
        """Return None for an optional document that does not count. Raises OSError."""
        with open(self.path, "rb") as file:
            data = file.read(_HEAD)
            if self.optional and not _is_rdf(self.path, data):
                return None
            if len(data) == _HEAD:
                data += file.read(syntaxes.LARGEST + 1 - _HEAD)
        if self.optional:
            text = syntaxes.loosely_decoded(data).replace("\\/", "/")
            if not any(mark in text for mark in _PREMIS_MARKS):
                return None
        return data


def documents(
    given: bytes, options: Options, failed: Callable[[OSError], None]
) -> Iterator[Document]:
    refuse_bucket(given, "validate its --sidecar-dir")
    if os.path.isdir(given):
        yield from _below(given, failed)
        if (mirror := _mirror_of(given, options)) and os.path.isdir(mirror):
            yield from _below(mirror, failed)
    elif given.endswith(SUFFIX) and os.path.isfile(given):
        yield Document(given, is_named=True)
    else:
        yield from _of_file(given, options)


def _of_file(given: bytes, options: Options) -> Iterator[Document]:
    places = [paths.split(os.path.abspath(given))]
    if mirror := _mirror_of(given, options):
        places.append(paths.split(mirror))
    candidates = (os.path.join(folder, sidecar_name(name)) for folder, name in places)
    sidecars = [each for each in candidates if os.path.isfile(each) and not os.path.islink(each)]
    name, itself = os.fsdecode(given), Document(given, optional=bool(sidecars), is_named=True)
    is_there = os.path.isfile(given)
    if is_there and not (sidecars and not os.access(given, os.R_OK)) and itself.is_premis_xml():
        sidecar = f"; to check its sidecar, name {os.fsdecode(sidecars[0])}" if sidecars else ""
        raise UsageError(f"{name} {NOT_RDF}{sidecar}")
    yield from (Document(each, is_named=True, describes=given) for each in sidecars)
    if sidecars:
        if is_there and syntaxes.extension(given) in _MAY_BE_RDF:
            yield itself
        return
    if not is_there:
        raise UsageError(f"there is no regular file or folder {name}")
    with open(given, "rb") as file:
        head = file.read(_HEAD)
    if not _is_rdf(given, head):
        raise UsageError(f"{name} is not RDF and has no sidecar, so nothing was checked")
    yield itself


def _is_rdf(name: bytes, head: bytes) -> bool:
    return syntaxes.syntax_of(name, syntaxes.loosely_decoded(head)) is not None


def _mirror_of(given: bytes, options: Options) -> bytes | None:
    """Return the path's counterpart in the tree of sidecars that are kept apart."""
    try:
        collection, scope = locate(given, options)
    except (StoreError, UsageError):
        # Anyone's RDF can be validated anywhere: in a mirror tree, in OCFL, without the state.
        if options.sidecar_dir or options.state_dir:
            raise
        return None
    return paths.absolute(collection.mirror, scope)


def _below(top: bytes, failed: Callable[[OSError], None]) -> Iterator[Document]:
    waiting = [top]
    while waiting:
        folder = waiting.pop()
        try:
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            failed(error)
            continue
        for entry in reversed(entries):
            if entry.name == STATE_FOLDER and entry.is_dir(follow_symlinks=False):
                mirror = os.path.join(entry.path, b"sidecars")
                waiting += [mirror] if os.path.isdir(mirror) else []
            elif entry.is_dir(follow_symlinks=False):
                waiting.append(entry.path)
        for entry in entries:
            if (
                entry.is_file(follow_symlinks=False)
                and syntaxes.extension(entry.name) in _MAY_BE_RDF
            ):
                yield Document(entry.path, optional=not entry.name.endswith(SUFFIX))
