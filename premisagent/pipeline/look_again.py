"""The front of the pipeline: the paths that a run is given, and those that come round again."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from premisagent.model import paths
from premisagent.model.states import State
from premisagent.pipeline.stage_values import LookAgain, Outcome, PathProblem, Report
from premisagent.store.scratch.move_evidence import MoveEvidence

_MOST_LOOKS = 3


class SecondLooks:
    def __init__(self, scopes: Sequence[bytes], evidence: MoveEvidence, *, dry_run: bool) -> None:
        self._scopes, self._evidence, self._dry_run = set(scopes), evidence, dry_run
        self._looks: Counter[bytes] = Counter()
        self.in_full: set[bytes] = set()
        """The paths with which no shortcut is to be taken."""

    def first(self) -> Iterator[bytes | Outcome]:
        """Yield the scopes that are not inside another."""
        for scope in sorted(self._scopes):
            if not (scope and self._in_scope(paths.split(scope)[0])):
                yield scope

    def admit(self, requests: Iterable[LookAgain]) -> Iterator[bytes | Outcome]:
        """Yield each path once, unless it has been round too often."""
        wanted = set()
        for request in requests:
            wanted.add(request.path)
            self._evidence.release_iri(request.frees_iri)
            if request.in_full:
                self.in_full.add(request.path)
        for path in sorted(wanted):
            self._looks[path] += 1
            if self._dry_run:  # nothing was committed, so it would look just the same
                yield Report(path, State.NEW)
            elif self._looks[path] > _MOST_LOOKS:
                yield PathProblem(path, State.UNSTABLE, "it or its record kept changing")
            else:
                yield path

    def is_unseen(self, path: bytes) -> bool:
        """Tell whether a path lies outside all that the run has looked at, and can be added."""
        return not (self._dry_run or path in self._looks or self._in_scope(path))

    def take_on(self, path: bytes) -> bool:
        """Add the true spelling of a scope, and tell whether the run did not have it yet."""
        is_new = not self._in_scope(path)
        self._scopes.add(path)
        return is_new

    def _in_scope(self, path: bytes) -> bool:
        return any(step in self._scopes for step in paths.descent(path))
