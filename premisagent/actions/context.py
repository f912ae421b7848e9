"""What the stages of one run share."""

import hashlib
import time

from premisagent.actions.folders import Storage
from premisagent.actions.ledger import Ledger
from premisagent.actions.plan import Control, Plan
from premisagent.actions.tally import Tally
from premisagent.examine.workforce import Workforce
from premisagent.model.states import State
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.commit import Committer
from premisagent.store.entry import Entry, engines_key
from premisagent.store.worklist import Worklist


class Context:
    def __init__(
        self,
        collection: Collection,
        catalog: Catalog,
        pool: Workforce,
        plan: Plan,
        control: Control,
    ) -> None:
        self.collection, self.catalog, self.pool, self.plan = collection, catalog, pool, plan
        self.tally = Tally()
        self.committer = None if plan.dry_run else Committer(collection, catalog)
        self.ledger = Ledger(self.committer, self.tally)
        self.storage = Storage(collection, catalog, trusted=plan.trusts_storage)
        self.worklist = Worklist()
        settings = collection.settings
        shape = f"{collection.root!r} {' '.join(settings.algorithms)} {settings.dialect}"
        shape += " ".join(f"{puid}{each.links}" for puid, each in collection.format_plan.items())
        self.conforms_to = hashlib.sha256(shape.encode()).hexdigest()[:8]
        self.todays_engines = (
            engines_key(pool.engines(settings.engine.names)) if plan.reidentify else None
        )
        older_than = plan.budget.older_than
        self.due_before = float("inf") if older_than is None else time.time() - older_than
        self.newcomers: list[bytes] = []
        """The new files that the plan's profile was applied to."""
        self._control = control
        self._bytes_before = pool.bytes_read

    def is_outdated(self, entry: Entry) -> bool:
        """Tell whether a record was made under other settings, or by another engine if asked."""
        if self.plan.reads_sidecars or self.todays_engines not in (None, entry.engines):
            return True
        if self.lacks_extras(entry):
            return True
        return self.plan.describes and entry.conforms_to != self.conforms_to

    def lacks_extras(self, entry: Entry | None) -> bool:
        if not self.plan.reidentify:
            return False
        return entry is None or any(
            each not in entry.extras for each in self.collection.settings.extras
        )

    def unrecorded(self, path: bytes) -> None:
        if self.plan.requires_records:
            self.tally.trouble(path, State.BAD_RECORD, "it has no record, and so no signature")
        else:
            self.tally.unrecorded += 1

    def stopped(self) -> bool:
        """Show a sign of life, and tell whether the caller wants the run to end."""
        self.tally.bytes_read = self.pool.bytes_read - self._bytes_before
        self._control.progress(self.tally.bytes_read, self.worklist.bytes_to_read)
        self._control.backlog(self.worklist.unbegun + self.pool.pending)
        return self._control.stop.is_set()
