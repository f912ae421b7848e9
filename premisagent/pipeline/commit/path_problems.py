"""Keep the problems that no file's row holds, until a run finds them gone."""

from collections.abc import Iterable, Sequence

from premisagent.pipeline.requirements import Describe
from premisagent.pipeline.steps import Steps
from premisagent.storage.interface import Storage
from premisagent.store import history
from premisagent.store.catalog import Catalog


def store_path_problems(
    storage: Storage,
    catalog: Catalog,
    scopes: Sequence[bytes],
    problems: Iterable[history.PathProblem],
    steps: Steps,
    saw_all: bool,
) -> None:
    def was_looked_at(path: bytes) -> bool:
        if steps.describe in (Describe.NEW_FILES, Describe.AGAIN):
            return not steps.gate.expects(path)
        # A run that only checks does not look into a file that has no record.
        try:
            return catalog.has_files(path) or storage.stat(path) is None
        except OSError:
            return False

    known = {each for scope in scopes for each in history.path_problems(catalog, scope)}
    found = set(problems)
    cleared = [path for path, _, _ in known - found if saw_all and was_looked_at(path)]
    if cleared or found - known:
        history.update_path_problems(catalog, cleared, found)
