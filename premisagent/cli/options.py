"""The flags that several commands share."""

import os
import pwd
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TypeVar

import click

from premisagent.cli.output.terminal import complain
from premisagent.model import file_filter, quantities
from premisagent.model.algorithms import Algorithm, parse_algorithms
from premisagent.model.errors import PremisAgentError, UsageError
from premisagent.model.file_filter import FileFilter
from premisagent.model.monitoring_settings import Monitoring, parse_command
from premisagent.model.record import Dialect
from premisagent.model.settings import Engine, OnChange, Options, choose, parse_scheduler
from premisagent.model.standing import ListedState, ListedVerdict

if TYPE_CHECKING:
    from premisagent.model.lifecycle import Approval
    from premisagent.model.serve_settings import Serving
    from premisagent.service.configuration import Configuration

_Command = TypeVar("_Command", bound=Callable[..., Any])


class Parsed(click.ParamType[Any]):
    """A flag's value, read by one of the model's parsers."""

    def __init__(
        self, name: str, parse: Callable[[str], Any], warning: Callable[[str], str] = lambda _: ""
    ) -> None:
        self.name, self._parse, self._warning = name, parse, warning

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            parsed = self._parse(value)
        except UsageError as error:
            self.fail(str(error), param, ctx)
        if param and not (ctx and ctx.resilient_parsing) and (warning := self._warning(value)):
            complain(f"{param.opts[0]}: {warning}", "warning")
        return parsed


SECONDS = Parsed("seconds", quantities.parse_duration)
DURATION = Parsed("duration", quantities.parse_duration, quantities.bare_period_warning)
INTERVAL = Parsed("interval", quantities.parse_interval, quantities.bare_period_warning)
SIZE = Parsed("size", quantities.parse_size)
RATE = Parsed("rate", quantities.parse_rate, quantities.bare_rate_warning)
PATH = click.Path(readable=False)


def one_of(kind: type[StrEnum]) -> dict[str, Any]:
    parse = Parsed("choice", lambda text: choose(kind, text))
    return {"type": parse, "metavar": "|".join(kind)}


def group(*flags: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def command(name: str, *examples: str) -> Callable[[Callable[..., int]], click.Command]:
    """Declare a command. An example is what follows its name."""
    lines = "".join(f"\n  premisagent {name} {each}" for each in examples)
    return click.command(name, epilog=f"\b\nExample{'s' * (len(examples) > 1)}:{lines}")


def path_flag(*names: str, what: str = "FILE", **more: Any) -> Callable[[_Command], _Command]:
    return click.option(*names, type=PATH, metavar=what, **more)


locating = group(
    path_flag(
        "--config",
        envvar="PREMISAGENT_CONFIG",
        show_envvar=True,
        help="Take settings from this TOML file.",
    ),
    path_flag(
        "--sidecar-dir",
        what="DIR",
        help="Keep sidecars, and the state, under DIR, not beside the files.",
    ),
    path_flag("--state-dir", what="DIR", help="Keep the catalog in DIR, not in ROOT/.premisagent."),
)

reading = group(
    click.option(
        "--jobs",
        "-j",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Read N files at a time.  [default: the cores it may use]",
    ),
    click.option(
        "--time-limit",
        type=INTERVAL,
        help="Give up on a read or an engine that is silent for this long.  [default: 60s]",
    ),
)

describing = group(
    click.option(
        "--algorithm",
        "algorithms",
        multiple=True,
        metavar="NAME",
        help=f"Repeatable: {', '.join(Algorithm)}.  [default: sha256]",
    ),
    click.option(
        "--engine", **one_of(Engine), help="What identifies formats.  [default: siegfried]"
    ),
    click.option(
        "--dialect",
        **one_of(Dialect),
        help="The PREMIS ontology's names, or its 2017 draft's.  [default: published]",
    ),
    click.option(
        "--exclude",
        multiple=True,
        metavar="PATTERN",
        help="Repeatable: leave out what matches, in gitignore's syntax.",
    ),
    click.option(
        "--properties/--no-properties",
        default=None,
        help="Extract dimensions, durations, locks and the like.  [default: on]",
    ),
    click.option(
        "--archives/--no-archives",
        default=None,
        help="Describe what is in archives.  [default: off]",
    ),
    path_flag("--format-plan", what="CSV", help="A table of PUIDs and their risks."),
    path_flag(
        "--signature-file",
        help="Signatures for siegfried, from `sf -update` or `roy`.  [default: those built in]",
    ),
)


def _filter(flag: str, parse: Callable[[str], Any], text: str) -> Callable[[Any], Any]:
    return click.option(f"--{flag}", f"{flag}s", multiple=True, type=Parsed(flag, parse), help=text)


filtering = group(
    _filter("state", file_filter.parse_state, f"{', '.join(ListedState)}."),
    _filter(
        "puid", file_filter.parse_puid, "A format, such as fmt/353; none for files without one."
    ),
    _filter(
        "name", file_filter.parse_name, "Part of a name, or all of it with * and ?; in any case."
    ),
    _filter(
        "digest", file_filter.parse_digest, "A recorded digest of any algorithm, or its start."
    ),
    _filter("verdict", file_filter.parse_verdict, f"Of `inspect`: {', '.join(ListedVerdict)}."),
)

skip_offline = click.option(
    "--skip-offline/--no-skip-offline",
    default=None,
    help="Leave stubs of files on tape unread; they count as unchecked.  [default: off]",
)
rate = click.option("--rate", type=RATE, help="Read no faster than this, such as 100MB/s.")
stale_after = click.option(
    "--stale-after",
    type=DURATION,
    help="A file that is unchecked for this long is overdue.  [default: 1y]",
)
budget = group(
    click.option("--max-time", type=DURATION, help="Start no more files after this long."),
    click.option("--max-bytes", type=SIZE, help="Start no file that would exceed this much."),
)
clamd = path_flag("--clamd", what="SOCKET", help="Check for viruses with the clamd at this socket.")
inspecting = group(
    click.option(
        "--inspect/--no-inspect",
        default=None,
        help="Validate new files, as `inspect` does; --clamd implies it.  [default: off]",
    ),
    clamd,
)
refresh_sidecars = click.option(
    "--refresh-sidecars",
    type=DURATION,
    help="Keep a further good check out of a sidecar whose latest is not this old.  [default: 0s]",
)
profile = path_flag("--profile", help="Annotate new files from this.")
on_change = click.option(
    "--on-change",
    **one_of(OnChange),
    help="Accept edits as new versions; never corruption.  [default: report]",
)
checking = group(stale_after, locating, reading)
scanning = group(inspecting, profile, on_change, skip_offline, checking)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
quiet = click.option("--quiet", "-q", is_flag=True, help="Print nothing unless something is wrong.")

json_or_quiet = group(as_json, quiet)
dry_run = click.option(
    "--dry-run", "-n", is_flag=True, help="Say what would happen; write nothing."
)
path = click.argument("path", type=PATH, required=False)
paths = click.argument("paths", nargs=-1, type=PATH, metavar="[PATH]...")
files = click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")


approving = group(
    click.option("--reason", required=True, help="Why; it goes into the record."),
    click.option("--agent", metavar="NAME", help="Who decided.  [default: your account's name]"),
)
scheduler = click.option(
    "--scheduler",
    type=Parsed("address", parse_scheduler),
    help="Read the files on this Dask cluster, such as tls://head:8786.",
)
monitoring = group(
    click.option(
        "--alert-command",
        type=Parsed("cmd", parse_command),
        help="Run this for new problems, with JSON on its standard input and no shell.",
    ),
    path_flag("--metrics-file", help="Write Prometheus metrics there."),
)


def _configuration(flags: dict[str, Any]) -> "Configuration | None":
    """Read the file that --config names, once for one set of flags."""
    if flags.get("config") and "configuration" not in flags:
        from premisagent.service.configuration import load_configuration

        flags["configuration"] = load_configuration(flags["config"])
        for warning in flags["configuration"].warnings:
            complain(warning, "warning")
    return flags.get("configuration")


def options_from(flags: dict[str, Any], path: str) -> Options:
    """Return the flags, over what the configuration says about `path`."""
    said = {field.name: flags.get(field.name) for field in fields(Options)}
    said["algorithms"] = parse_algorithms(flags["algorithms"]) if flags.get("algorithms") else None
    said["exclude"] = tuple(filter(None, flags["exclude"])) if flags.get("exclude") else None
    if flags.get("clamd") and flags.get("inspect", False) is None:
        said["inspect"] = True
    said["trust"] = flags.get("trust") or None
    configuration = _configuration(flags)
    options = Options(**said).over(configuration.for_path(path) if configuration else Options())
    if not (options.sidecar_dir or options.state_dir or flags.get("quiet")):
        _say_where_the_state_is(options.root or path)
    elif not flags.get("quiet"):
        _say_if_there_are_two(path, options)
    return options


def filter_from(flags: dict[str, Any]) -> FileFilter:
    return FileFilter(**{field.name: flags[field.name] for field in fields(FileFilter)})


def _say_where_the_state_is(path: str) -> None:
    from premisagent.store.locate.find_collection import remembered_state

    if found := remembered_state(path):
        root, state = map(os.fsdecode, found)
        complain(f"using the records of {root} in {state}, as last time", "note")


def _say_if_there_are_two(path: str, options: Options) -> None:
    from premisagent.store.locate.find_collection import second_state

    if other := second_state(path, options):
        where = os.fsdecode(other)
        complain(f"{where} has other records of these files, which are used without a flag", "note")


def monitoring_from(flags: dict[str, Any]) -> Monitoring:
    configuration = _configuration(flags)
    said = {field.name: flags[field.name] for field in fields(Monitoring) if flags.get(field.name)}
    return replace(configuration.monitoring if configuration else Monitoring(), **said)


def serving_from(flags: dict[str, Any]) -> "Serving":
    from premisagent.model.serve_settings import Serving

    configuration = _configuration(flags)
    said = {field.name: flags[field.name] for field in fields(Serving) if flags.get(field.name)}
    return replace(configuration.serving if configuration else Serving(), **said)


def targets(
    paths: Sequence[str], flags: dict[str, Any], *, at_least_one: bool = True
) -> list[tuple[str, Options]]:
    """Return the paths, each with its options.

    Without any, they are the configured collections, or else the one that the user stands in.
    """
    paths = paths or _configured_roots(flags)
    try:
        paths = paths or [_root_here(flags)]
    except PremisAgentError:
        if at_least_one:
            raise
    if len(paths) > 1 and (flags.get("sidecar_dir") or flags.get("state_dir")):
        raise UsageError(
            "each collection needs a --sidecar-dir or --state-dir of its own; use --config"
        )
    return [(path, options_from(flags, path)) for path in paths]


def one_path(path: str | None, flags: dict[str, Any]) -> str:
    """For a command that takes one collection at a time."""
    if path is not None:
        return path
    roots = _configured_roots(flags)
    if len(roots) > 1:
        if root := flags["configuration"].for_path(os.curdir).root:
            return str(root)
        raise UsageError(f"give a PATH; {flags['config']} has {len(roots)} collections")
    return roots[0] if roots else _root_here(flags)


def _configured_roots(flags: dict[str, Any]) -> list[str]:
    configuration = _configuration(flags)
    return [each.root for each in configuration.collections if each.root] if configuration else []


def _root_here(flags: dict[str, Any]) -> str:
    from premisagent.store.locate.find_collection import root_around

    if root := root_around(os.curdir, options_from(flags | {"quiet": True}, os.curdir)):
        return root
    raise UsageError(
        "this folder is in no collection; give a PATH (. is this folder), "
        "or a --config that has a [[collection]]"
    )


def approval_from(flags: dict[str, Any]) -> "Approval":
    from premisagent.model.lifecycle import Approval

    if not flags["reason"].strip():
        raise UsageError("--reason is empty; say why, for whoever reads the record later")
    return Approval(flags["reason"], flags["agent"] or _account(), flags.get("force", False))


def _account() -> str:
    try:
        return os.environ.get("SUDO_USER") or pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"user {os.getuid()}"
