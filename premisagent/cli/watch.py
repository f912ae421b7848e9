"""`premisagent watch`."""

import signal
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries
from premisagent.cli.output.terminal import say_json
from premisagent.model.check_schedule import parse_window
from premisagent.model.monitoring_settings import LogFormat, parse_address
from premisagent.model.states import Summary


@options.command("watch", "/srv/archive --verify-every 90d")
@options.paths
@click.option(
    "--settle",
    type=options.SECONDS,
    help="How long a file must be still before it is read.  [default: 2]",
)
@click.option("--poll", type=options.INTERVAL, help="Look this often, instead of using inotify.")
@click.option(
    "--rescan-every", type=options.INTERVAL, help="Scan everything anyway.  [default: 1d]"
)
@click.option("--verify-every", type=options.INTERVAL, help="Read every file again in this period.")
@click.option(
    "--verify-window",
    type=options.Parsed("hh:mm-hh:mm", parse_window),
    help="Start background checks only at these hours, in local time.",
)
@options.refresh_sidecars
@options.rate
@options.describing
@options.scanning
@options.monitoring
@click.option(
    "--metrics-listen",
    type=options.Parsed("host:port", parse_address),
    help="Serve Prometheus metrics there.",
)
@click.option("--log-format", **options.one_of(LogFormat), help="[default: text]")
@click.option("--json", "as_json", is_flag=True, help="Print each result as a line of JSON.")
@options.quiet
def watch_command(paths: tuple[str, ...], **flags: Any) -> int:
    """Scan, then describe files as they arrive.

    It runs until SIGTERM or Ctrl-C, and SIGHUP reloads the configuration.
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    from premisagent.cli.output.logs import start_logging
    from premisagent.service.watch.main_loop import Watcher, WatchSettings

    def load() -> WatchSettings:
        fresh = dict(flags)
        settings = WatchSettings(
            tuple(options.targets(paths, fresh)), options.monitoring_from(fresh)
        )
        start_logging(
            as_json=settings.monitoring.log_format is LogFormat.JSON, quiet=flags["quiet"]
        )
        return settings

    def on_summary(summary: Summary) -> None:
        if flags["as_json"]:
            say_json(summaries.as_document(summary))

    Watcher(load, on_summary).run()
    return 0
