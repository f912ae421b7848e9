"""Say what a run would download from a bucket, in a dry run, which downloads nothing."""

from premisagent.model.facts import size_in
from premisagent.pipeline.stage_values import WouldDownload
from premisagent.storage.interface import Storage
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.scratch.worklist import Sighting


def estimate(
    storage: Storage, catalog: Catalog, sighting: Sighting, *, describes: bool
) -> WouldDownload:
    entry = catalog.current_entry(sighting.path)
    size, requests = sighting.size, storage.requests_to_read(sighting.size)
    has_uploaded_sidecar = entry is None and bool(sighting.stamp_beside)
    if has_uploaded_sidecar:
        size, requests = size + size_in(sighting.stamp_beside), requests + 1
    is_new = describes and entry is None and not has_uploaded_sidecar
    is_rewritten = entry is not None and entry.stamp not in (None, sighting.stamp)
    return WouldDownload(sighting.path, size, requests, is_new, is_rewritten)
