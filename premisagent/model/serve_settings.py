"""The settings of `serve`, and the rule that nobody else gets in without signing in."""

import ipaddress
import re
from dataclasses import dataclass

from premisagent.model.errors import UsageError


@dataclass(frozen=True, kw_only=True)
class Serving:
    listen: tuple[str, int] = ("127.0.0.1", 8470)
    allow_host: tuple[str, ...] = ()
    """Further names by which browsers reach it."""
    password_file: str | None = None
    proxy_signs_in: bool = False

    @property
    def is_on_loopback(self) -> bool:
        return is_loopback(self.listen[0])

    def require_sign_in(self) -> None:
        """A further name means that something passes others' requests on, even to loopback."""
        names = [name for name in (self.listen[0], *self.allow_host) if not is_loopback(name)]
        if names and not (self.password_file or self.proxy_signs_in):
            raise UsageError(
                f"at {names[0]}, anyone who can reach this host could read every record; give "
                "--password-file FILE, or --proxy-signs-in if a proxy in front signs people in"
            )


def ip_address_in(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = ip_address_in(host)
    return address.is_loopback if address else host.lower() == "localhost"


def host_in(header: str) -> str | None:
    """Return the name or address in a Host header, in one spelling; None if it is not one."""
    match = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]*)?", header.lower())
    return (match[1] or match[2]).removesuffix(".") if match else None


def parse_host(text: str) -> str:
    if not (host := host_in(text.strip())):
        raise UsageError(f"{text!r} is not a host's name; write it like archive.example.org")
    return host
