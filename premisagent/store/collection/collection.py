"""A collection's root, its state folder, and the settings that it remembers."""

import json
import os
import socket
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

from premisagent.model import paths
from premisagent.model.algorithms import parse_algorithms
from premisagent.model.engine_names import SignatureFile, kept_name, with_signatures
from premisagent.model.errors import RecordsInOcflError, StoreError, UsageError, reason
from premisagent.model.format_plan import FormatPlan
from premisagent.model.problems.cures import CommandLines
from premisagent.model.record import Agent, AgentKind, Dialect, Location
from premisagent.model.settings import Engine, Settings
from premisagent.model.times import instant
from premisagent.storage.capabilities import Capabilities
from premisagent.storage.choose_storage import capabilities_at, storage_at
from premisagent.storage.interface import Storage
from premisagent.storage.local.durable import replace_file
from premisagent.storage.local.owners import make_path
from premisagent.store.collection.no_writing_in_ocfl import OcflFolders
from premisagent.store.collection.read_format_plan import PLAN_FILE, keep_plan, kept_plan
from premisagent.store.collection.sidecars import Place, sidecar_name

STATE_FOLDER = b".premisagent"
JOINED_FILE = b"joined.txt"
SETTINGS_FILE = b"settings.json"
_FORMAT = 1


@dataclass(frozen=True)
class Collection:
    root: bytes
    state: bytes
    sidecar_dir: bytes | None = None
    settings: Settings = field(default_factory=Settings)
    host: str = field(default_factory=lambda: quote(socket.gethostname(), safe=""), compare=False)

    opened: str = field(default_factory=lambda: instant(time.time_ns()), compare=False)
    was_remembered: bool = field(default=False, compare=False)
    """No flag named its state: it is where the user last kept it."""
    is_a_copy: bool = field(default=False, compare=False)
    """Its state was last used with another root, which is still there."""
    config: str | None = field(default=None, compare=False)
    """The configuration file that the command was given."""
    new_plan: FormatPlan | None = field(default=None, compare=False)
    new_signatures: SignatureFile | None = field(default=None, compare=False)

    @staticmethod
    def with_state_in(root: bytes) -> "Collection":
        return Collection(root, paths.absolute(root, STATE_FOLDER))

    @cached_property
    def signature_file(self) -> str:
        """The path of the copy in the state, or of the original while there is no copy."""
        digest = self.settings.signatures
        kept = os.fsdecode(self.in_state(kept_name(digest).encode())) if digest else ""
        given = self.new_signatures
        return given.path if given and not os.path.exists(kept) else kept

    @cached_property
    def engines(self) -> tuple[str, ...]:
        return with_signatures(self.settings.engine.names, self.signature_file)

    @cached_property
    def format_plan(self) -> FormatPlan:
        return self.new_plan or kept_plan(self.in_state(PLAN_FILE))

    @cached_property
    def storage(self) -> Storage:
        """Where its content is."""
        return storage_at(self.root)

    @cached_property
    def capabilities(self) -> Capabilities:
        return capabilities_at(self.root)

    @property
    def locating_flags(self) -> tuple[str, ...]:
        """Those that find its records; none if they are in its root."""
        flags = ["--sidecar-dir", os.fsdecode(self.sidecar_dir)] if self.sidecar_dir else []
        if self.state != paths.absolute(self.sidecar_dir or self.root, STATE_FOLDER):
            flags += ["--state-dir", os.fsdecode(self.state)]
        return tuple(flags)

    @property
    def commands(self) -> CommandLines:
        flags = (*(("--config", self.config) if self.config else ()), *self.locating_flags)
        root, can_be_written = os.fsdecode(self.root), self.capabilities.can_be_written
        return CommandLines(root, flags, can_be_written, verify_needs_all=bool(self.config))

    @cached_property
    def ocfl(self) -> OcflFolders:
        return OcflFolders()

    @property
    def misplaced_records(self) -> str:
        """Why nothing may be written to its records; nothing if all is in order."""
        return self.ocfl.misplaced_records(self.state, self.sidecar_dir)

    def is_in_ocfl(self, folder: bytes) -> bool:
        """Tell whether a folder on a disk is in OCFL. In a bucket, only a walk finds that out."""
        absolute = paths.absolute(self.root, folder)
        return self.capabilities.is_mounted and self.ocfl.holder_of(absolute) is not None

    def require_writable(self) -> None:
        if why := self.misplaced_records:
            raise RecordsInOcflError(why).cured_by(self.commands)

    @property
    def mirror(self) -> bytes:
        """The tree for sidecars that are kept apart from their files."""
        return self.sidecar_dir or self.in_state(b"sidecars")

    @property
    def has_state(self) -> bool:
        return os.path.lexists(self.in_state(SETTINGS_FILE))

    @property
    def is_joined(self) -> bool:
        """A collection above it has taken over its records."""
        return os.path.lexists(self.in_state(JOINED_FILE))

    @property
    def keeps_state_in_root(self) -> bool:
        return self.state == paths.absolute(self.root, STATE_FOLDER)

    def implemented_by(self, agent: Agent | None, profile: str | None) -> "Collection":
        if profile is None or not (agent or profile == self.settings.implementer_profile):
            return self
        by = profile if agent else None
        settings = replace(self.settings, implementer=agent, implementer_profile=by)
        return replace(self, settings=settings)

    def is_own_folder(self, folder: bytes) -> bool:
        """Tell whether a folder holds the product's records and no content."""
        own = (self.state, self.sidecar_dir)
        return paths.split(folder)[1] == STATE_FOLDER or paths.absolute(self.root, folder) in own

    def in_state(self, name: bytes) -> bytes:
        return paths.absolute(self.state, name)

    def place(self, path: bytes, in_mirror: bool) -> Place:
        folder, name = paths.split(path)
        base = self.mirror if in_mirror else self.root
        return Place(base, paths.join(folder, sidecar_name(name)))

    def location(self, path: bytes, iri: str = "", version: str = "") -> Location:
        return Location.at(self.host, paths.absolute(self.root, path), iri, version)

    def uri(self, path: bytes, version: str = "") -> str:
        return self.location(path, "none", version).uri

    def save(self, before_settings: Callable[[], None] = lambda: None) -> None:
        """Make the state folder, and remember the settings if they are new.

        They are not in the catalog, as they are needed to find the sidecars when that is lost.
        """
        self.require_writable()
        document = {
            "format": _FORMAT,
            "root": os.fsdecode(self.root),
            "state": os.fsdecode(self.state),
            "sidecar-dir": os.fsdecode(self.sidecar_dir) if self.sidecar_dir else None,
            "algorithms": self.settings.algorithms,
            "engine": self.settings.engine,
            "dialect": self.settings.dialect,
            "exclude": self.settings.exclude,
            "properties": self.settings.properties,
            "archives": self.settings.archives,
            "inspect": self.settings.inspect,
            "signatures": self.settings.signatures,
            "implementer": self.settings.implementer and asdict(self.settings.implementer),
            "implementer-profile": self.settings.implementer_profile,
        }
        try:
            if self.sidecar_dir:
                make_path(self.sidecar_dir)
            # The catalog holds every record, so it may be no more readable than the least readable.
            make_path(self.state, 0o700)
            before_settings()
            if self.new_signatures:
                kept = self.in_state(kept_name(self.new_signatures.digest).encode())
                _write_if_different(kept, self.new_signatures.data)
            if remembered(self.state) != self:
                text = json.dumps(document, indent=2) + "\n"
                replace_file(self.in_state(SETTINGS_FILE), text.encode())
            if self.new_plan:
                keep_plan(self.in_state(PLAN_FILE), self.new_plan)
        except OSError as error:
            hint = "" if self.has_state else "; --sidecar-dir DIR keeps all records elsewhere"
            where = os.fsdecode(self.state)
            raise StoreError(f"cannot write to {where}: {reason(error)}{hint}") from error


def _write_if_different(path: bytes, data: bytes) -> None:
    if not os.path.exists(path) or Path(os.fsdecode(path)).read_bytes() != data:
        replace_file(path, data)


def remembered(state: bytes) -> Collection | None:
    """Return the collection as it was when its state was last saved."""
    path = Path(os.fsdecode(paths.absolute(state, SETTINGS_FILE)))
    try:
        document = json.loads(path.read_bytes())
        if document["format"] > _FORMAT:
            raise UsageError(f"{path} was written by a later release; upgrade premisagent")
        agent = document["implementer"]
        settings = Settings(
            algorithms=parse_algorithms(document["algorithms"]),
            engine=Engine(document["engine"]),
            dialect=Dialect(document["dialect"]) if document["dialect"] else None,
            exclude=tuple(map(str, document["exclude"])),
            properties=bool(document["properties"]),
            archives=bool(document["archives"]),
            inspect=bool(document.get("inspect")),
            signatures=str(document.get("signatures", "")),
            implementer=agent and Agent(**agent | {"kind": AgentKind(agent["kind"])}),
            implementer_profile=document.get("implementer-profile"),
        )
        sidecar_dir = os.fsencode(document["sidecar-dir"] or "") or None
        root, state = os.fsencode(document["root"]), os.fsencode(document["state"])
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise StoreError(f"cannot read {path}: {reason(error)}") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise StoreError(
            f"{path} is damaged ({error}); delete it, and run scan with the options "
            "that the collection was first given"
        ) from error
    return Collection(root, state, sidecar_dir, settings)
