"""Tell each problem once, and keep trying until every channel has taken it."""

import contextlib
import os
import time
from collections.abc import Collection as Several
from collections.abc import Mapping
from functools import reduce

from premisagent.model.alerts import Alert
from premisagent.model.errors import BusyError, StoreError
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.problems.meanings import MEANINGS
from premisagent.model.times import instant
from premisagent.reports.verdict import verdict_on
from premisagent.service.alerts.channels import EMAIL, Channel, DeliveryError, RefusedError
from premisagent.store.catalog import alert_outbox
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import locks
from premisagent.store.collection.collection import Collection

_DOUBT = b"\0\0"
_MOST_SENT_SINGLY = 20
_MAY_END_WITH_A_RUN = (
    Cause.ALL_EXCLUDED,
    Cause.NOT_SCANNED,
    Cause.NEVER_CHECKED,
    Cause.CHECKED_ELSEWHERE,
    Cause.CHECKED_IN_FUTURE,
    Cause.TOUCHED,
    Cause.FILES_ABSENT,
    Cause.OLDER_CATALOG,
)


class Alerter:
    """Alerts for one collection and one command."""

    def __init__(self, command: str, channels: Mapping[str, Channel]) -> None:
        self._command, self.channels = command, channels
        self._told_directly: set[tuple[str, Problem]] = set()

    def alert(
        self, collection: Collection, errors: Several[Problem], stale_after: float | None
    ) -> list[str]:
        """Send what is new, and what could not be sent before. Return what failed.

        `errors` are all that the command now has, apart from the verdict's.
        """
        if collection.has_state and Catalog.exists(collection):
            with (
                contextlib.suppress(StoreError),
                Catalog.open(collection, writable=True) as catalog,
            ):
                told = {error for _, error in self._told_directly}
                self._queue(collection, catalog, set(errors) - told, stale_after)
                self._told_directly = {each for each in self._told_directly if each[1] in errors}
                return self._deliver(collection, catalog) + self._directly(
                    collection, told & set(errors)
                )
        return self._directly(collection, errors)

    def _queue(
        self,
        collection: Collection,
        catalog: Catalog,
        errors: set[Problem],
        stale_after: float | None,
    ) -> None:
        verdict = verdict_on(collection, catalog, b"", stale_after)
        catalog.thaw()
        findings = {os.fsencode(each.path): each for each in verdict.findings}
        # A path cannot hold NUL, so keys that start with one stand for doubts and errors.
        doubts = {
            _DOUBT + os.fsencode(f"{MEANINGS[each.cause].title}\0{each.path}"): each
            for each in verdict.doubts
        }
        said = {
            key: doubt
            for key, doubt in doubts.items()
            if doubt.cause is not Cause.NO_RECORDS  # which is true of any empty folder
            and not (doubt.cause in _MAY_END_WITH_A_RUN and verdict.run_under_way)
        }
        own = b"\0%s\0" % self._command.encode()
        for error in errors:
            if not verdict.explains(error):
                said[own + os.fsencode(verdict.commands.statement(error))] = error

        def is_over(key: bytes) -> bool:
            return key not in doubts and (key[:1] != b"\0" or key.startswith((own, _DOUBT)))

        def alert_of(fresh: list[bytes], notices: list[str]) -> Alert:
            new = [findings[key] for key in fresh if key in findings]
            others = [Problem(Cause.NOTICE, None, each) for each in notices]
            others += [said[key] for key in fresh if key in said]
            return Alert.of(collection.host, verdict.commands, _now(), new, others)

        states = dict.fromkeys(said, "") | {key: each.state.value for key, each in findings.items()}
        alert_outbox.queue_new(catalog, self.channels, states, is_over, alert_of)

    def _deliver(self, collection: Collection, catalog: Catalog) -> list[str]:
        failures = []
        # If another command is delivering, it or the next one takes these too.
        with contextlib.suppress(BusyError), locks.only_one(collection, "alert"):
            self._readdress_mail(catalog)
            for name, send in self.channels.items():
                if error := _send_waiting(catalog, name, send):
                    failures.append(f"the alert by {name} failed and will be tried again: {error}")
        return failures

    def _readdress_mail(self, catalog: Catalog) -> None:
        """What waits for an address that is no longer set, or for none, goes to those that are."""
        recipients = [name for name in self.channels if name.startswith(EMAIL)]
        for name in (
            alert_outbox.channels_waiting(catalog) - self.channels.keys() if recipients else ()
        ):
            if name.startswith(EMAIL):
                alert_outbox.hand_over(catalog, name, recipients)

    def _directly(self, collection: Collection, errors: Several[Problem]) -> list[str]:
        """The outbox went with the storage, or its disk is full; that above all must be told."""
        failures = []
        for name, send in self.channels.items():
            if untold := [error for error in errors if (name, error) not in self._told_directly]:
                try:
                    send(Alert.of(collection.host, collection.commands, _now(), (), untold))
                except DeliveryError as error:
                    failures.append(f"the alert by {name} failed: {error}")
                else:
                    self._told_directly.update((name, error) for error in untold)
        return failures


def _now() -> str:
    return instant(time.time_ns())


def _send_waiting(catalog: Catalog, name: str, send: Channel) -> DeliveryError | None:
    """Send all as one alert. If the receiver refuses that, it may be for the sake of one part."""
    waiting = alert_outbox.waiting(catalog, name)
    attempts = [list(waiting)] if waiting else []
    attempts += [[row] for row in list(waiting)[-_MOST_SENT_SINGLY:]] if len(waiting) > 1 else []
    failure = None
    for number, rows in enumerate(attempts):
        try:
            send(reduce(Alert.then, (waiting[row] for row in rows)))
        except DeliveryError as error:
            if not isinstance(error, RefusedError):
                return error
            failure = error
        else:
            alert_outbox.delivered(catalog, rows)
            if number == 0:
                break
    return failure if alert_outbox.waiting(catalog, name) else None
