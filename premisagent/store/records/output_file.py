"""Write a command's output so that a file is never left half written."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from premisagent.model.errors import PremisAgentError, UsageError, reason
from premisagent.model.paths import relative
from premisagent.storage.case_and_unicode import respelled
from premisagent.storage.choose_storage import capabilities_at
from premisagent.storage.descriptors import closing
from premisagent.storage.local import acl, durable, no_follow
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import no_writing_in_ocfl
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import SUFFIX


@contextmanager
def output_to(given: str | None) -> Iterator[BinaryIO]:
    """Yield standard output, or a file that takes the name `given` only once it is whole."""
    if given in (None, "-"):
        yield sys.stdout.buffer
        return
    assert given is not None
    if not capabilities_at(given).can_be_written:
        raise UsageError(f"cannot write {given}: a bucket is only read")
    if os.path.isdir(given) or not os.path.isdir(os.path.dirname(given) or "."):
        raise UsageError(f"cannot write {given}: it is a folder, or its folder is not there")
    no_writing_in_ocfl.refuse_output(given)
    try:
        if os.path.exists(given) and not os.path.isfile(given):  # a pipe, or /dev/stdout
            with open(given, "wb") as stream:
                yield stream
            return
        where, name = os.path.split(os.fsencode(given))
        with closing(no_follow.open_folder(where or b".", b"")) as folder:
            mode = os.stat(given).st_mode & 0o7777 if os.path.exists(given) else None
            usual = 0o666 if mode is None else mode & 0o606
            with durable.temporary(folder, b"part", usual) as (temporary, descriptor):
                with open(descriptor, "wb", closefd=False) as stream:
                    yield stream
                if mode is not None:
                    acl.set_mode(descriptor, mode)
                os.fsync(descriptor)
                os.rename(temporary, name, src_dir_fd=folder, dst_dir_fd=folder)
            no_follow.sync_folder(folder)
    except OSError as error:
        raise PremisAgentError(f"cannot write {given}: {reason(error)}") from None


def refuse_to_overwrite(collection: Collection, catalog: Catalog, output: str | None) -> None:
    """Content and sidecars are never touched, even by `-o`."""
    folder, name = os.path.split(os.fsencode(output or "-"))
    target = relative(respelled(os.path.join(os.path.realpath(folder), name)), collection.root)
    if output and target and catalog.has_files(target.removesuffix(SUFFIX)):
        raise UsageError(f"{output} is a recorded file, or its sidecar; write somewhere else")


def replace_for_all_to_read(path: str, data: bytes) -> None:
    """Write a file that another service reads, whatever the umask is. Raises OSError."""
    no_writing_in_ocfl.refuse_output(path)
    durable.replace_file(os.path.abspath(os.fsencode(path)), data, 0o644)
