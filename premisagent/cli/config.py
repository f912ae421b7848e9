"""`premisagent config check`."""

import os
import shlex
import socket
import time
from collections.abc import Iterator

import click

from premisagent.cli import options
from premisagent.cli.output.terminal import complain, say
from premisagent.model import settings
from premisagent.model.errors import UsageError
from premisagent.model.monitoring_settings import Monitoring, Secret
from premisagent.model.quantities import duration_in_words, size_in_words
from premisagent.storage.choose_storage import capabilities_at


@click.group(
    "config", epilog="\b\nExample:\n  premisagent config check /etc/premisagent/config.toml"
)
def config_command() -> None:
    """Check a configuration file."""


@config_command.command(epilog="\b\nExample:\n  premisagent config check config.toml --send-test")
@click.argument("file", type=options.PATH)
@click.option("--send-test", is_flag=True, help="Send a test alert through each channel.")
def check(file: str, send_test: bool) -> int:
    """Say what FILE would run, or what is wrong with it."""
    from premisagent.service.configuration import load_configuration

    configuration = load_configuration(file)
    configuration.serving.require_sign_in()
    for warning in configuration.warnings:
        complain(warning, "warning")
    lines = [line for each in configuration.collections for line in _collection(each)]
    lines = lines or ["No [[collection]]: commands need a PATH."]
    for line in (*lines, *_monitoring(configuration.monitoring)):
        say(line)
    roots = (each.root or "" for each in configuration.collections)
    absent = [
        root for root in roots if capabilities_at(root).is_mounted and not os.path.isdir(root)
    ]
    if absent:
        raise UsageError(f"there is no folder {absent[0]}; mount it, or correct the path")
    _check_secrets(configuration.monitoring)
    return _send_test(configuration.monitoring) if send_test else 0


def _collection(given: settings.Options) -> Iterator[str]:
    from premisagent.store.locate.find_collection import locate

    collection = locate(given.root or "", given)[0]
    kept, words = collection.settings, duration_in_words
    mirror = os.fsdecode(collection.sidecar_dir or b"")
    sidecars = f"under {mirror}" if mirror else "beside the files"
    yield f"Collection {given.root}"
    yield f"  records   sidecars {sidecars}, state in {os.fsdecode(collection.state)}"
    yield f"  describe  with {', '.join(kept.algorithms)} and {' and '.join(kept.engine.names)}"
    if kept.signatures:
        yield f"  formats   by {given.signature_file or collection.signature_file}"
    if kept.exclude:
        yield f"  exclude   {' '.join(kept.exclude)}"
    more = [each.name for each in given.inspectors or ()] + ["clamd"] * bool(given.clamd)
    if kept.inspect or more:
        which = "new files" if kept.inspect else "on request"
        yield f"  inspect   {which}" + (f", also with {', '.join(more)}" if more else "")
    yield f"  edits     are {'accepted' if given.on_change == 'accept' else 'reported'}"
    settle = words(settings.DEFAULT_SETTLE if given.settle is None else given.settle)
    how = (
        f"by polling every {words(given.poll)}" if given.poll else "through inotify where it works"
    )
    rescan = words(given.rescan_every or settings.DEFAULT_RESCAN_EVERY)
    yield f"  watch     {how}; settle {settle}; rescan every {rescan}"
    period = given.verify_every
    checks = f"each file every {words(period)}" if period else "no background checks"
    checks += f", in {given.verify_window}" if given.verify_window else ""
    checks += f", at most {size_in_words(given.rate)}/s" if given.rate else ""
    yield f"  verify    {checks}"


def _monitoring(monitoring: Monitoring) -> Iterator[str]:
    if email := monitoring.email:
        to = ", ".join(email.recipients)
        yield f"Alerts by e-mail to {to}, through {email.host}:{email.port} (TLS: {email.tls})"
    if monitoring.webhook:
        yield "Alerts by webhook"  # its address may be a secret
    if monitoring.alert_command:
        yield f"Alerts to the command {shlex.join(monitoring.alert_command[:1])}"
    if not (monitoring.email or monitoring.webhook or monitoring.alert_command):
        yield "No alerts: problems go only to the log and the exit code."
    if monitoring.metrics_file:
        yield f"Metrics in {monitoring.metrics_file}"
    if monitoring.metrics_listen:
        yield "Metrics on {}:{}".format(*monitoring.metrics_listen)


def _check_secrets(monitoring: Monitoring) -> None:
    from premisagent.service.alerts.channels import DeliveryError, reveal

    for way in filter(None, (monitoring.email, monitoring.webhook)):
        for secret in (value for value in vars(way).values() if isinstance(value, Secret)):
            try:
                reveal(secret)
            except DeliveryError as error:  # the service may have what this user has not
                complain(str(error), "warning")


def _send_test(monitoring: Monitoring) -> int:
    from premisagent.model.alerts import Alert
    from premisagent.model.times import instant
    from premisagent.service.alerts.channels import DeliveryError, channels

    if not channels(monitoring):
        raise UsageError("there is nothing to test: no [email], [webhook] or alert-command is set")
    alert = Alert(
        host=socket.gethostname(), root="", time=instant(time.time_ns()), counts={}, test=True
    )
    code = 0
    for name, send in channels(monitoring).items():
        try:
            send(alert)
        except DeliveryError as error:
            complain(f"the test by {name} failed: {error}")
            code = 3
        else:
            say(f"The test by {name} was delivered.")
    return code
