"""What a caller asks for, and what a collection remembers."""

import os
import re
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import TypeVar

from premisagent.model.algorithms import Algorithm
from premisagent.model.check_schedule import Window
from premisagent.model.errors import UsageError, suggest
from premisagent.model.facts import Extra
from premisagent.model.inspection import Inspector, Tools
from premisagent.model.record import Agent, Dialect

_Choice = TypeVar("_Choice", bound=StrEnum)
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_STALE_AFTER = 365 * 86_400.0
"""A verdict that held on checks of any age would reassure whoever set no limit."""
DEFAULT_SETTLE = 2.0
DEFAULT_POLL = 30.0
DEFAULT_BUCKET_POLL = 900.0
"""Each poll of a bucket is paid for."""
DEFAULT_RESCAN_EVERY = 86_400.0
_SCHEDULER = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>[0-9]{1,5})")


class Engine(StrEnum):
    SIEGFRIED = "siegfried"
    FIDO = "fido"
    BOTH = "both"

    @property
    def names(self) -> tuple[str, ...]:
        return ("siegfried", "fido") if self is Engine.BOTH else (self.value,)


class OnChange(StrEnum):
    REPORT = "report"
    ACCEPT = "accept"


class AcceptOnly(StrEnum):
    CHANGE = "change"
    VIRUS = "virus"
    PACKAGE = "package"


class Prefer(StrEnum):
    CATALOG = "catalog"
    SIDECAR = "sidecar"


def choose(kind: type[_Choice], given: str) -> _Choice:
    try:
        return kind(given.strip().lower())
    except ValueError:
        raise UsageError(f"{given!r} is not a valid choice; {suggest(given, kind)}") from None


def parse_scheduler(given: str) -> str:
    """The empty address stands for no cluster, so that a flag can overrule a configuration."""
    found = _SCHEDULER.fullmatch(given)
    if given and not (found and 0 < int(found["port"]) < 1 << 16):
        raise UsageError(
            f"{given!r} is not a scheduler's address; write tls://HOST:PORT or tcp://HOST:PORT"
        )
    return given


@dataclass(frozen=True, kw_only=True)
class Options:
    """One layer of settings; None leaves the decision to the layer below."""

    root: str | None = None
    """Where a new collection starts, if that is above the path that a command is given."""
    algorithms: tuple[Algorithm, ...] | None = None
    engine: Engine | None = None
    dialect: Dialect | None = None
    exclude: tuple[str, ...] | None = None
    properties: bool | None = None
    archives: bool | None = None
    inspect: bool | None = None
    inspectors: tuple[Inspector, ...] | None = None
    clamd: str | None = None
    profile: str | None = None
    trust: tuple[str, ...] | None = None
    format_plan: str | None = None
    signature_file: str | None = None
    """The empty path stands for the signatures that are built in."""
    config: str | None = None
    """The file that some of these came from, for the commands that are offered as cures."""
    sidecar_dir: str | None = None
    state_dir: str | None = None
    jobs: int | None = None
    time_limit: float | None = None
    rate: int | None = None
    scheduler: str | None = None
    on_change: OnChange | None = None
    skip_offline: bool | None = None
    older_than: float | None = None
    max_time: float | None = None
    max_bytes: int | None = None
    refresh_sidecars: float | None = None
    stale_after: float | None = None
    settle: float | None = None
    poll: float | None = None
    rescan_every: float | None = None
    verify_every: float | None = None
    verify_window: Window | None = None

    @property
    def inspection_tools(self) -> Tools:
        return Tools(
            inspectors=self.inspectors or (),
            clamd=os.path.abspath(self.clamd) if self.clamd else None,
            time_limit=self.time_limit or DEFAULT_TIME_LIMIT,
        )

    @property
    def only_where(self) -> "Options":
        """Just what finds a collection and its records."""
        return Options(
            root=self.root,
            config=self.config,
            sidecar_dir=self.sidecar_dir,
            state_dir=self.state_dir,
        )

    def over(self, below: "Options") -> "Options":
        said = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(below, **{name: value for name, value in said.items() if value is not None})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a collection's records are made. Later commands need not repeat these."""

    algorithms: tuple[Algorithm, ...] = (Algorithm.SHA256,)
    engine: Engine = Engine.SIEGFRIED
    dialect: Dialect | None = None
    """None keeps each record in the dialect it has, and makes new ones in the published one."""
    exclude: tuple[str, ...] = ()
    properties: bool = True
    archives: bool = False
    inspect: bool = False
    signatures: str = ""
    """The digest of the signature file that is kept in the state, if there is one."""
    implementer: Agent | None = None
    implementer_profile: str | None = None
    """The name of the profile that gave the implementer, which alone can withdraw it."""

    @property
    def extras(self) -> tuple[Extra, ...]:
        return (Extra.PROPERTIES,) * self.properties + (Extra.ARCHIVES,) * self.archives

    def updated(self, options: Options) -> "Settings":
        return replace(
            self,
            algorithms=options.algorithms or self.algorithms,
            engine=options.engine or self.engine,
            dialect=options.dialect or self.dialect,
            exclude=self.exclude if options.exclude is None else options.exclude,
            properties=self.properties if options.properties is None else options.properties,
            archives=self.archives if options.archives is None else options.archives,
            inspect=self.inspect if options.inspect is None else options.inspect,
        )
