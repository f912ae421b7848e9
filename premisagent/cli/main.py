"""The `premisagent` command."""

import gc
import importlib
import keyword
import os
import sys
from typing import NoReturn

import click

from premisagent.cli.output.terminal import complain
from premisagent.model.errors import PremisAgentError, in_plain_words
from premisagent.model.version import __version__

# Each has a module of its name, which imports the code that does its work only when it runs.
_BY_TASK = {
    "Describe and check files": ("scan", "verify", "import", "inspect", "watch"),
    "See how things stand": ("status", "show", "report", "diff"),
    "Settle a problem": ("repair", "accept", "forget", "reindex"),
    "Add to the records": ("annotate", "event", "identify", "sign"),
    "Work with PREMIS": ("export", "query", "validate", "explain"),
    "Set up, move or undo": ("doctor", "config", "relocate", "remove-records", "completion"),
}
_COMMANDS = tuple(name for names in _BY_TASK.values() for name in names)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        module = importlib.import_module(f"premisagent.cli.{name}{'_' * keyword.iskeyword(name)}")
        command: click.Command = getattr(module, f"{name}_command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for task, names in _BY_TASK.items():
            commands = filter(None, (self.get_command(ctx, name) for name in names))
            rows = [(f"{each.name:<{width}}", each.get_short_help_str(100)) for each in commands]
            with formatter.section(task):
                formatter.write_dl(rows)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExit codes:\n  0 all is well   1 integrity problem   2 wrong usage\n"
    "  3 incomplete    4 already running",
)
@click.version_option(__version__, prog_name="premisagent", message="%(prog)s %(version)s")
def premisagent() -> None:
    """Record what each file in a collection is, in PREMIS 3, and prove that it has not changed.

    Start with `premisagent scan FOLDER`. Where a PATH is left out, it is each collection in
    --config, or else the collection that you stand in.
    """


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if stream and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # a run keeps thousands of files in flight, and makes few cycles
    sys.exit(_run())


def _run() -> int:
    try:
        code = premisagent.main(prog_name="premisagent", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        return 2
    except PremisAgentError as error:
        complain(str(error))
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        complain("interrupted")
    except SystemExit as request:
        # click answers a closed pipe with 1, which here would mean an integrity problem.
        return 3 if request.code else 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("PREMISAGENT_DEBUG") and not isinstance(error, OSError):
            raise
        complain(in_plain_words(error))
    else:
        return int(code or 0)
    return 3
