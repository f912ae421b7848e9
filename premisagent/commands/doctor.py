"""Check that this host, and a collection on it, have what the product needs."""

import contextlib
import os
import shlex
import time
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from premisagent.examine.identify import libmagic
from premisagent.examine.workers.pool import Pool
from premisagent.model import paths
from premisagent.model.errors import PremisAgentError, in_plain_words
from premisagent.model.problems.causes import Cause
from premisagent.model.quantities import counted
from premisagent.model.settings import Options
from premisagent.model.snapshots_and_bins import holds_snapshots
from premisagent.storage.case_and_unicode import real_path
from premisagent.storage.choose_storage import capabilities_at, storage_at
from premisagent.storage.interface import Storage
from premisagent.storage.local.mounts import Mounts
from premisagent.store.catalog.catalog import CATALOG_FILE, Catalog
from premisagent.store.collection.collection import STATE_FOLDER, Collection
from premisagent.store.locate.find_collection import locate
from premisagent.store.locate.find_in_bucket import require_usable

_SURVEY_SECONDS = 20.0


class Health(StrEnum):
    OK = "ok"
    WARNING = "warning"
    PROBLEM = "problem"


@dataclass(frozen=True, slots=True)
class Check:
    subject: str
    health: Health
    found: str
    cure: str = ""


def check_host() -> Iterator[Check]:
    for name in ("siegfried", "fido"):
        with Pool(1) as pool:
            try:
                (engine,) = pool.engines((name,))
            except PremisAgentError as error:
                yield Check(name, Health.PROBLEM, str(error), "reinstall premisagent")
            else:
                yield Check(name, Health.OK, f"{engine.version}, with {engine.note}")
    try:
        yield Check("libmagic", Health.OK, libmagic.Libmagic().version)
    except ImportError:
        found, _, cure = libmagic.UNAVAILABLE.partition("; ")
        yield Check("libmagic", Health.WARNING, found, cure)
    names = ("max_user_watches", "max_user_instances", "max_queued_events")
    limits = {name: _inotify_limit(name) for name in names}
    if all(limits.values()):
        yield Check("inotify", Health.OK, ", ".join(f"{k} {v:,}" for k, v in limits.items()))
    else:
        yield Check("inotify", Health.WARNING, "it is not available", "watch with --poll")


def check_collection(path: str, options: Options) -> Iterator[Check]:
    try:
        collection, scope = locate(path, options)
        with Catalog.open(collection, writable=False) as catalog:
            files = catalog.totals(b"")[0]
    except PremisAgentError as error:
        yield Check(path, Health.PROBLEM, str(error))
        with contextlib.suppress(PremisAgentError):
            # A bucket can be tried before it has a folder for its records.
            if not capabilities_at(path).is_mounted:
                require_usable(root := real_path(os.fsencode(path)))
                yield _bucket(storage_at(root))
        return
    top = paths.absolute(collection.root, scope)
    is_mounted = collection.capabilities.is_mounted
    if is_mounted and not os.path.exists(top):
        yield Check(path, Health.PROBLEM, "it is not there", "mount it, or correct the path")
        return
    yield Check(os.fsdecode(collection.root), Health.OK, f"{counted(files, 'file')} on record")
    mounts = Mounts()
    kinds = ", ".join(sorted(mounts.kinds_under(top)))
    if not is_mounted:
        yield _bucket(collection.storage)
    elif mounts.remote_under(top):
        found = f"{kinds}: inotify may miss other hosts' writes"
        yield Check("file system", Health.WARNING, found, "watch polls it; --poll sets how often")
    else:
        yield Check("file system", Health.OK, kinds)
    if mounts.kind_of(collection.state) in mounts.remote_under(collection.state):
        cure = "use it from one host only, or choose a local --state-dir"
        yield Check("catalog", Health.WARNING, "it is on a file system that may not be local", cure)
    yield _writable("state", collection.state)
    if collection.sidecar_dir:
        yield _writable("sidecar folder", collection.sidecar_dir)
    if why := collection.misplaced_records:
        cure = ": ".join(collection.commands.cures(Cause.RECORDS_IN_OCFL, [""])[0])
        yield Check("OCFL", Health.PROBLEM, why, cure)
    yield from _closed_records(collection)
    if is_mounted:
        yield from _survey(collection, top)


def _bucket(storage: Storage) -> Check:
    try:
        storage.stat(b"")
    except (OSError, PremisAgentError) as error:
        return Check("bucket", Health.PROBLEM, in_plain_words(error))
    return Check("bucket", Health.OK, "it can be listed")


def _inotify_limit(name: str) -> int:
    try:
        return int(Path("/proc/sys/fs/inotify", name).read_text())
    except OSError:
        return 0


def _writable(subject: str, folder: bytes) -> Check:
    while not os.path.exists(folder):
        folder = os.path.dirname(folder)
    where = os.fsdecode(folder)
    if os.access(folder, os.W_OK | os.X_OK):
        return Check(subject, Health.OK, f"{where} can be written to")
    cure = "give this user write access, or choose another --sidecar-dir or --state-dir"
    return Check(subject, Health.PROBLEM, f"{where} cannot be written to", cure)


def _closed_records(collection: Collection) -> Iterator[Check]:
    """Find what another user, such as root, has left among the records."""
    deadline = time.monotonic() + _SURVEY_SECONDS
    for top in filter(None, (collection.state, collection.sidecar_dir)):
        for folder, folders, files in os.walk(top):
            for name in (*folders, *files):
                is_written_to = name in folders or name.startswith(CATALOG_FILE)
                path = os.path.join(folder, name)
                if not os.access(path, os.R_OK | os.W_OK * is_written_to):
                    cure = f"chown -R USER {shlex.quote(os.fsdecode(top))}"
                    found = f"{os.fsdecode(path)} is closed to this user"
                    yield Check("records", Health.PROBLEM, found, cure)
                    return
            if time.monotonic() > deadline:
                return


def _survey(collection: Collection, top: bytes) -> Iterator[Check]:
    stack = [top] if os.path.isdir(top) else []
    folders, deadline = 0, time.monotonic() + _SURVEY_SECONDS
    closed, read_only = [], []
    while stack and time.monotonic() < deadline:
        folder = stack.pop()
        folders += 1
        if not collection.sidecar_dir and not os.access(folder, os.W_OK):
            read_only.append(folder)
        try:
            for entry in list(os.scandir(folder)):
                if entry.is_dir(follow_symlinks=False):
                    is_entered = entry.name != STATE_FOLDER and not holds_snapshots(entry.name)
                    stack += [entry.path] * is_entered
                elif entry.is_file(follow_symlinks=False) and not os.access(entry.path, os.R_OK):
                    closed.append(entry.path)
        except OSError:
            closed.append(folder)
    seen = ("the first " if stack else "") + counted(folders, "folder")
    for subject, refused, verb, cure in (
        ("reading", closed, "read", "setfacl -R -m u:USER:rX,d:u:USER:rX ROOT"),
        ("writing", read_only, "written to", "give this user write access, or use --sidecar-dir"),
    ):
        if refused:
            first = os.fsdecode(refused[0])
            found = f"{counted(len(refused), 'path')} cannot be {verb}, such as {first}"
            yield Check(subject, Health.PROBLEM, found, cure)
        else:
            yield Check(subject, Health.OK, f"nothing is in the way in {seen}")
    if folders > (limit := _inotify_limit("max_user_watches")) * 0.8:
        cure = f"sysctl fs.inotify.max_user_watches={max(folders * 2, 1 << 20)}"
        yield Check("inotify", Health.WARNING, f"{seen} against {limit:,} watches", cure)
