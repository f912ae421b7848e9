"""Deliver an alert by e-mail, by webhook, or to a command."""

import http.client
import os
import smtplib
import ssl
import subprocess
import urllib.error
import urllib.request
from collections.abc import Callable
from email.message import EmailMessage
from email.utils import formatdate, getaddresses, make_msgid
from functools import partial
from pathlib import Path
from typing import Any

from premisagent.model.alerts import Alert
from premisagent.model.errors import PremisAgentError, reason
from premisagent.model.monitoring_settings import Email, Monitoring, Secret, Tls, Webhook

EMAIL = "e-mail"
_TIMEOUT = 30.0
Channel = Callable[[Alert], None]


class DeliveryError(PremisAgentError):
    """An alert was not delivered. The message never holds a secret."""


class RefusedError(DeliveryError):
    """The receiver is there and did not take this alert, though it might take another."""


def channels(monitoring: Monitoring) -> dict[str, Channel]:
    found: dict[str, Channel] = {}
    if email := monitoring.email:
        # A server may take a message for one recipient and refuse it for another.
        found |= {f"{EMAIL} to {each}": partial(_mail, email, each) for each in email.recipients}
    if monitoring.webhook:
        found["webhook"] = partial(_post, monitoring.webhook)
    if monitoring.alert_command:
        found["command"] = partial(_run, monitoring.alert_command)
    return found


def reveal(secret: Secret) -> str:
    if secret.file:
        try:
            value = Path(secret.file).read_bytes().decode("utf-8-sig", "replace")
        except OSError as error:
            raise DeliveryError(f"cannot read {secret.file}: {reason(error)}") from None
    else:
        value = os.environ.get(secret.variable, "")
    if not value.strip():
        source = secret.file or f"the variable {secret.variable}"
        raise DeliveryError(f"{source} is empty or not set")
    return value.strip("\r\n")


def _mail(email: Email, recipient: str, alert: Alert) -> None:
    message = EmailMessage()
    message["From"], message["To"] = email.sender, ", ".join(email.recipients)
    message["Subject"], message["Date"] = alert.headline, formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=alert.host)
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(alert.letter, cte="quoted-printable")
    password = reveal(email.password) if email.password else ""
    where = (email.host, email.port, alert.host)
    try:
        context = ssl.create_default_context(cafile=email.ca_file)
        if email.tls is Tls.IMPLICIT:
            server: smtplib.SMTP = smtplib.SMTP_SSL(*where, timeout=_TIMEOUT, context=context)
        else:
            server = smtplib.SMTP(*where, timeout=_TIMEOUT)
        with server:
            if email.tls is Tls.STARTTLS:
                server.starttls(context=context)
            if password:
                server.login(email.user, password)
            addresses = [address for _, address in getaddresses([recipient])]
            if refused := server.send_message(message, to_addrs=addresses):
                raise smtplib.SMTPRecipientsRefused(refused)
    except smtplib.SMTPAuthenticationError as error:
        raise DeliveryError(f"{email.host} refused the password ({error.smtp_code})") from None
    except smtplib.SMTPRecipientsRefused as error:
        address, (code, _) = next(iter(error.recipients.items()))
        raise DeliveryError(f"{email.host} refused {address} ({code})") from None
    except smtplib.SMTPDataError as error:
        raise RefusedError(f"{email.host} refused the message ({error.smtp_code})") from None
    except UnicodeError:
        raise DeliveryError("the host, the user and the password must be ASCII") from None
    except OSError as error:
        raise DeliveryError(f"{email.host}:{email.port}: {reason(error)}") from None


class _StayPut(urllib.request.HTTPRedirectHandler):
    """Makes a redirect a failure, since it would drop the alert and keep the token."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _post(webhook: Webhook, alert: Alert) -> None:
    url = reveal(webhook.url).strip() if isinstance(webhook.url, Secret) else webhook.url
    headers = {"Content-Type": "application/json", "User-Agent": "premisagent"}
    if webhook.token:
        headers["Authorization"] = f"Bearer {reveal(webhook.token).strip()}"
    if not url.lower().startswith(("http://", "https://")):
        raise DeliveryError("its address does not start with http:// or https://")
    try:
        context = ssl.create_default_context(cafile=webhook.ca_file)
        secure = urllib.request.HTTPSHandler(context=context)
        request = urllib.request.Request(url, alert.to_json().encode(), headers)
        urllib.request.build_opener(_StayPut, secure).open(request, timeout=_TIMEOUT).close()
    except urllib.error.HTTPError as error:
        raise RefusedError(f"the server answered {error.code}") from None
    except urllib.error.URLError as error:
        raise DeliveryError(str(error.reason)) from None
    except OSError as error:
        raise DeliveryError(reason(error)) from None
    except (http.client.HTTPException, ValueError) as error:  # these quote the address or the token
        raise DeliveryError(
            f"the address, token or answer is malformed ({type(error).__name__})"
        ) from None


def _run(command: tuple[str, ...], alert: Alert) -> None:
    try:
        code = subprocess.run(
            command,
            input=alert.to_json().encode() + b"\n",
            stdout=subprocess.DEVNULL,
            timeout=_TIMEOUT,
            check=False,
        ).returncode
    except OSError as error:
        raise DeliveryError(f"{command[0]}: {reason(error)}") from None
    except subprocess.TimeoutExpired:
        raise DeliveryError(f"{command[0]} did not end in {_TIMEOUT:.0f} seconds") from None
    if code:
        raise RefusedError(f"{command[0]} exited with {code}")
