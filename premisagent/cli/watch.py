"""`premisagent watch`."""

from typing import Any

import click

from premisagent.cli import options, summaries
from premisagent.cli.terminal import say_json
from premisagent.model.states import Summary


@click.command("watch", epilog="\b\nExample:\n  premisagent watch /srv/archive --settle 10")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="PATH...")
@click.option(
    "--settle",
    type=options.DURATION,
    metavar="SECONDS",
    help="How long a file must be still before it is read.  [default: 2]",
)
@options.describing
@options.on_change
@options.locating
@options.reading
@click.option("--json", "as_json", is_flag=True, help="Print each result as a line of JSON.")
@options.quiet
def watch_command(paths: tuple[str, ...], **flags: Any) -> int:
    """Scan, then describe files as they arrive.

    Runs until SIGTERM or Ctrl-C.
    """
    from premisagent.cli.logs import start_logging
    from premisagent.service.watcher import watch

    def on_news(summary: Summary) -> None:
        if flags["as_json"]:
            say_json(summaries.as_document(summary))

    start_logging(as_json=False, quiet=flags["quiet"])
    watch(paths, options.options_from(flags), on_news)
    return 0
