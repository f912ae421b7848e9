"""Tell systemd how the service is doing, as sd_notify(3) describes."""

import contextlib
import os
import socket


class Notifier:
    """Does nothing unless a service manager has asked to be told."""

    def __init__(self) -> None:
        # Taken out of the environment, so that no child can speak for the service.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self.watchdog = int(microseconds) / 1e6 if ours and microseconds.isdigit() else 0.0
        """The seconds after which silence gets the service restarted; 0 if it does not."""

    def send(self, *lines: str) -> None:
        if self._address:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out,
            ):
                out.settimeout(1)
                out.sendto("\n".join(lines).encode(), self._address)
