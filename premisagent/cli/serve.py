"""`premisagent serve`."""

import importlib.util
from typing import Any

import click

from premisagent.cli import options
from premisagent.model.errors import UsageError
from premisagent.model.monitoring_settings import LogFormat, parse_address
from premisagent.model.serve_settings import parse_host


@options.command("serve", "/srv/archive /srv/photographs")
@options.paths
@click.option(
    "--listen",
    type=options.Parsed("host:port", parse_address),
    help="Any but a loopback address needs one of the next two.  [default: 127.0.0.1:8470]",
)
@options.path_flag(
    "--password-file", help="Let in only the people in FILE, as `htpasswd -B` writes it."
)
@click.option(
    "--proxy-signs-in",
    is_flag=True,
    help="A proxy in front signs people in, and nobody can get round it.",
)
@click.option(
    "--allow-host",
    multiple=True,
    type=options.Parsed("name", parse_host),
    help="Repeatable: a further name that people type to get here.",
)
@options.stale_after
@options.locating
@options.quiet
def serve_command(paths: tuple[str, ...], **flags: Any) -> int:
    """Show collections in a web browser.

    Without a PATH it shows the collections in --config. It changes nothing, and never serves a
    file's content. It runs until SIGTERM or Ctrl-C.
    """
    if not all(map(importlib.util.find_spec, ("bcrypt", "flask", "waitress"))):
        raise UsageError("serve needs Flask, Waitress and bcrypt; pip install 'premisagent[web]'")
    serving, targets = options.serving_from(flags), options.targets(paths, flags)
    serving.require_sign_in()

    from premisagent.cli.output.logs import start_logging
    from premisagent.web.server import serve

    as_json = options.monitoring_from(flags).log_format is LogFormat.JSON
    start_logging(as_json=as_json, quiet=flags["quiet"])
    serve(targets, serving, were_typed=bool(paths))
    return 0
