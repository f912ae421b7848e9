"""Read the configuration file that every command can take."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from premisagent.model import toml_tables as toml
from premisagent.model.algorithms import parse_algorithms
from premisagent.model.check_schedule import parse_window
from premisagent.model.errors import UsageError, reason
from premisagent.model.monitoring_settings import (
    Email,
    LogFormat,
    Monitoring,
    Secret,
    Tls,
    Webhook,
    parse_address,
)
from premisagent.model.paths import relative
from premisagent.model.quantities import (
    bare_period_warning,
    bare_rate_warning,
    parse_duration,
    parse_interval,
    parse_rate,
    parse_size,
)
from premisagent.model.record import Dialect
from premisagent.model.serve_settings import Serving, parse_host
from premisagent.model.settings import Engine, OnChange, Options, choose, parse_scheduler
from premisagent.service.inspector_tables import read_command, read_inspectors
from premisagent.storage.case_and_unicode import real_path
from premisagent.storage.choose_storage import capabilities_at

_PORTS = {Tls.STARTTLS: 587, Tls.IMPLICIT: 465, Tls.NONE: 25}


def _algorithms(value: Any) -> Any:
    return parse_algorithms(toml.each(toml.text)(value))


_SETTINGS: Mapping[str, toml.Reader] = {
    "algorithms": _algorithms,
    "algorithm": _algorithms,
    "engine": toml.parsed(partial(choose, Engine)),
    "dialect": toml.parsed(partial(choose, Dialect)),
    "exclude": toml.each(toml.text),
    "properties": toml.flag,
    "archives": toml.flag,
    "inspect": toml.flag,
    "skip-offline": toml.flag,
    "on-change": toml.parsed(partial(choose, OnChange)),
    "jobs": toml.whole_number(1, 1024),
    "time-limit": toml.parsed(parse_interval),
    "rate": toml.parsed(parse_rate),
    "scheduler": toml.parsed(parse_scheduler),
    "older-than": toml.parsed(parse_duration),
    "max-time": toml.parsed(parse_duration),
    "max-bytes": toml.parsed(parse_size),
    "refresh-sidecars": toml.parsed(parse_duration),
    "stale-after": toml.parsed(parse_duration),
    "settle": toml.parsed(parse_duration),
    "poll": toml.parsed(parse_interval),
    "rescan-every": toml.parsed(parse_interval),
    "verify-every": toml.parsed(parse_interval),
    "verify-window": toml.parsed(parse_window),
}
# `settle` is always a matter of seconds.
_PERIODS = (
    "time-limit older-than max-time refresh-sidecars stale-after poll rescan-every verify-every"
)
_NEED_A_UNIT = dict.fromkeys(_PERIODS.split(), bare_period_warning) | {"rate": bare_rate_warning}


@dataclass(frozen=True)
class Configuration:
    defaults: Options = field(default_factory=Options)
    collections: tuple[Options, ...] = ()
    """Each with its `root`, and with the defaults filled in."""
    monitoring: Monitoring = field(default_factory=Monitoring)
    warnings: tuple[str, ...] = ()
    serving: Serving = field(default_factory=Serving)

    def for_path(self, path: str) -> Options:
        where = real_path(os.fsencode(path))
        for options in self.collections:
            if relative(where, os.fsencode(options.root or "")) is not None:
                return options
        return self.defaults


def load_configuration(path: str) -> Configuration:
    try:
        with open(path, "rb") as file:
            document = toml.parse_toml(file.read(toml.LARGEST + 1), path)
    except OSError as error:
        raise UsageError(f"cannot read the configuration {path}: {reason(error)}") from None
    folder = os.path.dirname(os.path.abspath(path))
    place = toml.parsed(partial(_place, folder))
    settings = {**_SETTINGS, "sidecar-dir": place, "state-dir": place, "format-plan": place}
    settings["signature-file"] = lambda value: value if value == "" else place(value)
    settings |= {"profile": place, "trust": toml.each(place)}
    settings |= {"clamd": place, "inspector": partial(read_inspectors, folder)}
    monitoring: dict[str, toml.Reader] = {
        "email": lambda value: _email(toml.table(value), place),
        "webhook": lambda value: _webhook(toml.table(value), place),
        "alert-command": read_command,
        "metrics-file": place,
        "metrics-listen": toml.parsed(parse_address),
        "log-format": toml.parsed(partial(choose, LogFormat)),
    }
    sections = {"defaults": toml.table, "collection": toml.each(toml.table)}
    sections["serve"] = lambda value: _serving(toml.table(value), place)
    top = document.read(settings | monitoring | sections)
    if "defaults" in top:
        top |= top["defaults"].read(settings | monitoring)
    tables = [document, *filter(None, [top.get("defaults")]), *top.get("collection", ())]
    defaults = _options({key: top[key] for key in top.keys() & settings.keys()})
    collections: list[Options] = []
    for table in top.get("collection", ()):
        values = table.read(settings | {"path": place}, "path")
        root = os.fsdecode(real_path(os.fsencode(values.pop("path"))))
        options = replace(_options(values).over(defaults), root=root)
        if not (capabilities_at(root).can_be_written or options.sidecar_dir):
            raise table.error("path", "a bucket is only read, so it needs a sidecar-dir")
        if clash := next(filter(None, (_clash(options, other) for other in collections)), None):
            raise table.error("path", clash)
        collections.append(options)
    told = {key.replace("-", "_"): top[key] for key in top.keys() & monitoring.keys()}
    warnings = tuple(warning for table in tables for warning in _bare_numbers(table))
    serving = top.get("serve", Serving())
    return Configuration(defaults, tuple(collections), Monitoring(**told), warnings, serving)


def _bare_numbers(table: toml.Table) -> Iterator[str]:
    for given, value in table.values.items():
        key = toml.key_name(given)
        if key in _NEED_A_UNIT and (warning := _NEED_A_UNIT[key](toml.text(value))):
            yield str(table.error(given, f"{key}: {warning}"))


def _place(folder: str, given: str) -> str:
    is_path = capabilities_at(given).is_mounted
    return os.path.join(folder, os.path.expanduser(given)) if is_path else given


def _options(values: dict[str, Any]) -> Options:
    if "algorithm" in values:  # as the flag is spelled
        values["algorithms"] = values.pop("algorithm")
    if "inspector" in values:
        values["inspectors"] = values.pop("inspector")
    return Options(**{key.replace("-", "_"): value for key, value in values.items()})


def _clash(one: Options, other: Options) -> str:
    outer, inner = sorted((os.fsencode(one.root or ""), os.fsencode(other.root or "")))
    if relative(inner, outer) is not None:
        return f"it overlaps the collection {other.root}"
    mine, theirs = ({each.state_dir, each.sidecar_dir} - {None} for each in (one, other))
    if shared := mine & theirs:
        return (
            f"{other.root} also keeps its records in {shared.pop()}; give each a folder of its own"
        )
    return ""


def _secret_keys(name: str, place: toml.Reader) -> dict[str, toml.Reader]:
    def refuse(_value: Any) -> None:
        raise UsageError(f"a secret does not belong in this file; use {name}-file or {name}-env")

    return {name: refuse, f"{name}-file": place, f"{name}-env": toml.text}


def _secret(values: dict[str, Any], name: str) -> Secret | None:
    secret = Secret(values.get(f"{name}-file", ""), values.get(f"{name}-env", ""))
    return secret if secret.file or secret.variable else None


def _matching(pattern: str, what: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if not re.fullmatch(pattern, toml.text(value)):
            raise UsageError(f"it is not {what}")
        return toml.text(value)

    return read


def _email(table: toml.Table, place: toml.Reader) -> Email:
    address = _matching(r"[^\r\n]+@[^\s@]+", "an e-mail address")
    readers = {
        "host": _matching(r"[\w.:-]+", "a host's name"),
        "port": toml.whole_number(1, 65535),
        "tls": toml.parsed(partial(choose, Tls)),
        "ca-file": place,
        "from": address,
        "to": toml.each(address),
        "user": toml.text,
    }
    values = table.read(readers | _secret_keys("password", place), "host", "from", "to")
    tls = values.get("tls", Tls.IMPLICIT if values.get("port") == 465 else Tls.STARTTLS)
    password = _secret(values, "password")
    if ("user" in values) != (password is not None):
        raise table.error("", "user, and password-file or password-env, go together")
    if password and tls is Tls.NONE:
        raise table.error("tls", "a password is not sent without TLS")
    if not values["to"]:
        raise table.error("to", "it names nobody")
    return Email(
        host=values["host"],
        port=values.get("port", _PORTS[tls]),
        tls=tls,
        sender=values["from"],
        recipients=values["to"],
        user=values.get("user", ""),
        password=password,
        ca_file=values.get("ca-file"),
    )


def _webhook(table: toml.Table, place: toml.Reader) -> Webhook:
    readers = _secret_keys("token", place) | _secret_keys("url", place) | {"ca-file": place}
    readers["url"] = _matching(r"(?i)https?://\S+", "an http or https address")
    values = table.read(readers)
    url = values.get("url") or _secret(values, "url")
    if url is None:
        raise table.error("", "one of url, url-file and url-env is needed")
    return Webhook(url=url, token=_secret(values, "token"), ca_file=values.get("ca-file"))


def _serving(table: toml.Table, place: toml.Reader) -> Serving:
    readers = {
        "listen": toml.parsed(parse_address),
        "allow-host": toml.each(toml.parsed(parse_host)),
        "password-file": place,
        "proxy-signs-in": toml.flag,
    }
    return Serving(**{key.replace("-", "_"): value for key, value in table.read(readers).items()})
