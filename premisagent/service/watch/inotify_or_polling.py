"""Choose how to hear of changes: from inotify where it can be trusted, and else by polling."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass

from premisagent.model.quantities import duration_in_words
from premisagent.model.settings import DEFAULT_BUCKET_POLL, DEFAULT_POLL
from premisagent.service.watch.inotify import Listener
from premisagent.storage.capabilities import Capabilities
from premisagent.storage.local.mounts import Mounts

log = logging.getLogger(__name__)


@dataclass
class InotifyOrPolling:
    top: bytes
    capabilities: Capabilities
    poll_every: float | None
    """Set while it polls."""
    on_polling: Callable[[], None]
    _listener: Listener | None = None

    def start(self, make_listener: Callable[[], Listener], poll_because: str) -> None:
        if not self.capabilities.is_mounted:
            poll_because = "it is in a bucket"
        elif remote := Mounts().remote_under(self.top):
            kinds = ", ".join(sorted(remote))
            poll_because = f"it is on {kinds}, where inotify may miss what other hosts do"
        if not (self.poll_every or poll_because):
            self._listener = make_listener()
            self._listener.start()
        elif not self.poll_every:
            self._poll(poll_because)

    def stop(self) -> None:
        if self._listener:
            self._listener.stop()

    @property
    def listener_died(self) -> bool:
        return bool(self._listener and not self._listener.failure and not self._listener.is_alive)

    def poll_if_inotify_failed(self) -> None:
        if self._listener and self._listener.failure:
            self._listener.stop()
            self._poll(self._listener.failure)
            self._listener = None

    def _poll(self, why: str) -> None:
        self.poll_every = DEFAULT_BUCKET_POLL if self.capabilities.is_metered else DEFAULT_POLL
        every = duration_in_words(self.poll_every)
        log.warning("polling %s every %s, as %s", os.fsdecode(self.top), every, why)
        self.on_polling()
