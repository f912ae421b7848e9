"""Apply a profile to records."""

import time
from dataclasses import replace

from premisagent.model import paths
from premisagent.model.lifecycle import event_now, with_event
from premisagent.model.profile_statements import is_annotated, revised
from premisagent.model.quantities import counted
from premisagent.model.record import EventType, Record
from premisagent.model.states import State
from premisagent.pipeline.decide.related_files import CatalogRelatives
from premisagent.pipeline.stage_values import Decision
from premisagent.profiles.profile import Profile
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import stated
from premisagent.store.catalog.catalog import Catalog

_POLICY = f"<{v.PREMIS}PreservationPolicy>"


class Annotator:
    def __init__(self, profile: Profile, root: bytes, catalog: Catalog) -> None:
        self._profile, self._root = profile, root
        self.relatives = CatalogRelatives(profile, root, catalog)
        self.new_files: list[bytes] = []
        """Those that `annotate_new` has been given."""

    def annotate_new(self, decision: Decision) -> Decision:
        """A step after the decision on a file."""
        if decision.found.state is not State.NEW:
            return decision
        path, record = decision.lookup.path, decision.record
        self.new_files.append(path)
        return decision._replace(record=self.annotated(path, record) or record)

    def annotated(self, path: bytes, record: Record) -> Record | None:
        """Return None if the record already says just what the profile does."""
        if record.file.forgotten and not is_annotated(record):
            return None
        said = stated(self._profile.says(record, path, self._root, self.relatives), record.dialect)
        revision = revised(record, self._profile.name, said)
        if revision is None:
            return None
        now, name = time.time_ns(), self._profile.name
        detail = f"the profile {name} was applied" if name else "a profile was applied"
        added = counted(len(revision.added), "statement")
        counts = f"{added} added, {len(revision.withdrawn):,} withdrawn"
        event = replace(event_now(EventType.METADATA_MODIFICATION, now, counts), detail=detail)
        record = with_event(revision.record, event)
        if policies := sorted(
            each.subject[1:-1] for each in revision.added if each.object == _POLICY
        ):
            event = event_now(EventType.POLICY_ASSIGNMENT, now, "")
            record = with_event(record, replace(event, detail=detail, generated=tuple(policies)))
        return record

    def lacking_master(self, path: bytes, puid: str, mime: str) -> str | None:
        for rule in self._profile.selecting(path, puid, mime):
            source = self.relatives.master_path(rule, path)
            if source and not self.relatives.master(rule, path):
                copy, master = paths.as_text(path), paths.as_text(source)
                return f"{copy} is derived from {master}, which has no record"
        return None
