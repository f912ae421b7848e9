"""Write some collections' metrics to a file, and leave those of the others in it alone."""

import contextlib
import fcntl
import os
from collections.abc import Iterable

from prometheus_client import generate_latest
from prometheus_client.core import Metric
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from premisagent.storage.descriptors import closing
from premisagent.store.records.output_file import replace_for_all_to_read


class _Fixed(Collector):
    def __init__(self, metrics: list[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> list[Metric]:
        return self._metrics


def write_metrics_file(path: str, fresh: Iterable[Metric]) -> None:
    """Replace the metrics of the collections that `fresh` has. Raises OSError."""
    metrics = {metric.name: metric for metric in fresh}
    ours = {sample.labels["collection"] for each in metrics.values() for sample in each.samples}
    ours.add("")  # a sample that names no collection is not kept either
    with closing(os.open(os.path.dirname(path) or ".", os.O_RDONLY | os.O_DIRECTORY)) as folder:
        with contextlib.suppress(OSError):  # two runs that end at once take turns where they can
            fcntl.flock(folder, fcntl.LOCK_EX)
        for old in _read(path):
            if old.name in metrics:
                others = (s for s in old.samples if s.labels.get("collection", "") not in ours)
                metrics[old.name].samples += others
        replace_for_all_to_read(path, generate_latest(_Fixed(list(metrics.values()))))


def _read(path: str) -> list[Metric]:
    try:
        with open(path, encoding="utf-8") as file:
            return list(text_string_to_metric_families(file.read()))
    except (OSError, ValueError):
        return []
