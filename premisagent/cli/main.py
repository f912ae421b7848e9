"""The `premisagent` command."""

import importlib
import os
import sys
from typing import NoReturn

import click

from premisagent.cli.terminal import complain
from premisagent.model.errors import PremisAgentError
from premisagent.model.version import __version__

# Each command's module. Commands import the code that does their work only when they run.
_COMMANDS = {
    "scan": "scan",
    "verify": "verify",
    "watch": "watch",
    "status": "status",
    "show": "show",
    "report": "report",
    "accept": "remedies",
    "forget": "remedies",
    "repair": "remedies",
    "reindex": "remedies",
    "import": "importing",
    "annotate": "stating",
    "event": "stating",
    "sign": "stating",
    "validate": "validate",
    "export": "answering",
    "query": "answering",
    "diff": "answering",
    "config": "diagnosis",
    "doctor": "diagnosis",
    "explain": "explain",
    "completion": "completion",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"premisagent.cli.{_COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExit codes:\n  0 all is well   1 integrity problem   2 wrong usage\n"
    "  3 incomplete    4 already running",
)
@click.version_option(__version__, prog_name="premisagent", message="%(prog)s %(version)s")
def premisagent() -> None:
    """Record what each file in a collection is, in PREMIS 3, and prove that it has not changed."""


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if stream and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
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
    except OSError as error:
        name = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else ""
        complain(f"{name}{error.strerror or error}")
    except Exception as error:
        if os.environ.get("PREMISAGENT_DEBUG"):
            raise
        complain(f"internal error: {error!r}; PREMISAGENT_DEBUG=1 shows where")
    else:
        return int(code or 0)
    return 3
