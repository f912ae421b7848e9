"""Tell each problem once, and keep trying until every channel has taken it."""

import contextlib
import os
import time
from collections.abc import Collection as Several
from collections.abc import Mapping

from premisagent.model.alerts import Alert
from premisagent.model.errors import BusyError, StoreError
from premisagent.model.times import instant
from premisagent.service.alerts.channels import Channel, DeliveryError
from premisagent.store import alert_outbox, locks
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection


class Alerter:
    """Alerts for one collection and one command."""

    def __init__(self, command: str, channels: Mapping[str, Channel]) -> None:
        self._command, self.channels = command, channels
        self._told_directly: set[tuple[str, str]] = set()

    def alert(self, collection: Collection, errors: Several[str]) -> list[str]:
        """Send what is new, and what could not be sent before. Return what failed."""
        if collection.has_state:
            with (
                contextlib.suppress(StoreError),
                Catalog.open(collection, writable=True) as catalog,
            ):
                told = {error for _, error in self._told_directly}
                alert_outbox.queue_new_problems(
                    collection, catalog, self.channels, self._command, set(errors) - told
                )
                self._told_directly = {each for each in self._told_directly if each[1] in errors}
                return self._deliver(collection, catalog) + self._directly(
                    collection, told & set(errors)
                )
        return self._directly(collection, errors)

    def _deliver(self, collection: Collection, catalog: Catalog) -> list[str]:
        failures = []
        # If another command is delivering, it or the next one takes these too.
        with contextlib.suppress(BusyError), locks.only_one(collection, "alert"):
            for name, send in self.channels.items():
                if waiting := alert_outbox.waiting(catalog, name):
                    try:
                        send(waiting[1])
                    except DeliveryError as error:
                        failures.append(f"the {name} alert failed and will be tried again: {error}")
                    else:
                        alert_outbox.delivered(catalog, name, waiting[0])
        return failures

    def _directly(self, collection: Collection, errors: Several[str]) -> list[str]:
        """The outbox went with the storage, or its disk is full; that above all must be told."""
        failures = []
        root, now = os.fsdecode(collection.root), instant(time.time_ns())
        for name, send in self.channels.items():
            if untold := [error for error in errors if (name, error) not in self._told_directly]:
                try:
                    send(Alert.of(collection.host, root, now, (), untold))
                except DeliveryError as error:
                    failures.append(f"the {name} alert failed: {error}")
                else:
                    self._told_directly.update((name, error) for error in untold)
        return failures
