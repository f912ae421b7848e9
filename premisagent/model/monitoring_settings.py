"""The settings for how problems and figures get out: alerts, metrics and logs."""

import re
import shlex
from dataclasses import dataclass
from enum import StrEnum

from premisagent.model.errors import UsageError


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class Tls(StrEnum):
    STARTTLS = "starttls"
    IMPLICIT = "implicit"
    NONE = "none"


@dataclass(frozen=True, slots=True)
class Secret:
    """Where a secret is kept. It is fetched each time that it is needed."""

    file: str = ""
    variable: str = ""


@dataclass(frozen=True, kw_only=True)
class Email:
    host: str
    port: int
    tls: Tls
    sender: str
    recipients: tuple[str, ...]
    user: str = ""
    password: Secret | None = None
    ca_file: str | None = None


@dataclass(frozen=True, kw_only=True)
class Webhook:
    url: str | Secret
    token: Secret | None = None
    ca_file: str | None = None


@dataclass(frozen=True, kw_only=True)
class Monitoring:
    email: Email | None = None
    webhook: Webhook | None = None
    alert_command: tuple[str, ...] | None = None
    metrics_file: str | None = None
    metrics_listen: tuple[str, int] | None = None
    log_format: LogFormat = LogFormat.TEXT


def parse_command(text: str) -> tuple[str, ...]:
    try:
        words = tuple(shlex.split(text))
    except ValueError as error:
        raise UsageError(f"the command cannot be split into words: {error}") from None
    if not words:
        raise UsageError("the command is empty")
    return words


def parse_address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([^\]]+)\]|([^:\s]+)):(\d{1,5})", text.strip())
    if not match or int(match[3]) > 65535:
        raise UsageError(f"{text!r} is not an address; write it like 127.0.0.1:9480")
    return match[1] or match[2], int(match[3])
