"""`premisagent config check` and `premisagent doctor`."""

import os
import shlex
import socket
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.terminal import complain, say, say_json
from premisagent.model import settings
from premisagent.model.errors import UsageError
from premisagent.model.quantities import duration_in_words, size_in_words
from premisagent.model.telling import Secret, Telling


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
    lines = [line for each in configuration.collections for line in _collection(each)]
    for line in (
        *(lines or ["No [[collection]]: commands need a PATH."]),
        *_telling(configuration.telling),
    ):
        say(line)
    if absent := [
        each.root or "" for each in configuration.collections if not os.path.isdir(each.root or "")
    ]:
        raise UsageError(f"there is no folder {absent[0]}; mount it, or correct the path")
    _check_secrets(configuration.telling)
    return _send_test(configuration.telling) if send_test else 0


def _collection(given: settings.Options) -> Iterator[str]:
    from premisagent.store.locating import locate

    collection = locate(given.root or "", given)[0]
    kept, words = collection.settings, duration_in_words
    sidecars = (
        f"under {os.fsdecode(collection.sidecar_dir)}"
        if collection.sidecar_dir
        else "beside the files"
    )
    yield f"Collection {given.root}"
    yield f"  records   sidecars {sidecars}, state in {os.fsdecode(collection.state)}"
    yield f"  describe  with {', '.join(kept.algorithms)} and {' and '.join(kept.engine.names)}"
    if kept.exclude:
        yield f"  exclude   {' '.join(kept.exclude)}"
    yield f"  edits     are {'accepted' if given.on_change == 'accept' else 'reported'}"
    settle = words(settings.DEFAULT_SETTLE if given.settle is None else given.settle)
    how = (
        f"by polling every {words(given.poll)}" if given.poll else "through inotify where it works"
    )
    rescan = words(given.rescan_every or settings.DEFAULT_RESCAN_EVERY)
    yield f"  watch     {how}; settle {settle}; rescan every {rescan}"
    checks = (
        f"each file every {words(given.verify_every)}"
        if given.verify_every
        else "no background checks"
    )
    checks += f", in {given.verify_window}" if given.verify_window else ""
    yield f"  verify    {checks}" + (
        f", at most {size_in_words(given.rate)}/s" if given.rate else ""
    )


def _telling(telling: Telling) -> Iterator[str]:
    if email := telling.email:
        to = ", ".join(email.recipients)
        yield f"Alerts by e-mail to {to}, through {email.host}:{email.port} (TLS: {email.tls})"
    if telling.webhook:
        yield "Alerts by webhook"  # its address may be a secret
    if telling.alert_command:
        yield f"Alerts to the command {shlex.join(telling.alert_command[:1])}"
    if not (telling.email or telling.webhook or telling.alert_command):
        yield "No alerts: problems go only to the log and the exit code."
    if telling.metrics_file:
        yield f"Metrics in {telling.metrics_file}"
    if telling.metrics_listen:
        yield "Metrics on {}:{}".format(*telling.metrics_listen)


def _check_secrets(telling: Telling) -> None:
    from premisagent.service.channels import DeliveryError, reveal

    for way in filter(None, (telling.email, telling.webhook)):
        for secret in (value for value in vars(way).values() if isinstance(value, Secret)):
            try:
                reveal(secret)
            except DeliveryError as error:  # the service may have what this user has not
                complain(str(error), "warning")


def _send_test(telling: Telling) -> int:
    from premisagent.model.alerts import Alert
    from premisagent.model.times import instant
    from premisagent.service.channels import DeliveryError, channels

    if not channels(telling):
        raise UsageError("there is nothing to test: no [email], [webhook] or alert-command is set")
    alert = Alert(
        host=socket.gethostname(), root="", time=instant(time.time_ns()), counts={}, test=True
    )
    code = 0
    for name, send in channels(telling).items():
        try:
            send(alert)
        except DeliveryError as error:
            complain(f"the {name} test failed: {error}")
            code = 3
        else:
            say(f"The {name} test was delivered.")
    return code


@click.command(
    "doctor", epilog="\b\nExample:\n  sudo -u premisagent premisagent doctor /srv/archive"
)
@click.argument("path", type=options.PATH, required=False)
@options.locating
@options.as_json
def doctor_command(path: str | None, **flags: Any) -> int:
    """Check the engines, permissions and limits.

    Run it as the user who runs the other commands. Exits 3 if something stands in their way.
    """
    from premisagent.actions.doctor import Health, check_collection, check_host

    targets = options.targets([path] if path else [], flags, at_least_one=False)
    checks = [*check_host(), *(each for target in targets for each in check_collection(*target))]
    if flags["as_json"]:
        say_json({"checks": [asdict(each) for each in checks]})
    for each in () if flags["as_json"] else checks:
        say(f"{each.health:<8} {each.subject}: {each.found}")
        if each.cure:
            say(f"{'':<8} cure: {each.cure}")
    return 3 if any(each.health is Health.PROBLEM for each in checks) else 0
