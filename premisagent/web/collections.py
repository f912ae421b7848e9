"""The collections that are served. Each is found and opened anew for every question."""

import logging
import os
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar
from urllib.parse import quote

from premisagent.model.errors import PremisAgentError, in_plain_words
from premisagent.model.settings import Options
from premisagent.reports.verdict import OpenCollection
from premisagent.store.catalog.read_only import ask_untouched
from premisagent.store.locate.find_collection import locate, require_catalog

log = logging.getLogger(__name__)
_Answer = TypeVar("_Answer")
PATIENCE = 60.0
_SLOW, _MOST_SLOW = 3.0, 4
_NO_ANSWER = "it does not answer; its storage may be busy or out of reach. Try again in a while"


class Pending(Generic[_Answer]):
    def __init__(self) -> None:
        self.future: Future[_Answer] = Future()
        self.started = time.monotonic()

    def result(self, patience: float | None = PATIENCE) -> _Answer:
        """Raise PremisAgentError if there is no answer, or none in time."""
        try:
            return self.future.result(patience)
        except TimeoutError:
            raise PremisAgentError(_NO_ANSWER) from None


class ServedCollection:
    def __init__(self, name: str, path: str, options: Options) -> None:
        self.name, self.path = name, path
        self.key = quote(os.fsencode(name))
        """Stands for it in addresses and forms."""
        self._stale_after = options.stale_after
        self._where = options.only_where
        self._lock, self._running = threading.Lock(), set[Pending[Any]]()

    def ask(self, question: Callable[[OpenCollection], _Answer]) -> _Answer:
        return self.start(question).result()

    def start(self, question: Callable[[OpenCollection], _Answer]) -> Pending[_Answer]:
        """Ask in a thread of its own, so that a mount that hangs holds up no other collection."""
        pending = Pending[_Answer]()
        with self._lock:
            self._running = {each for each in self._running if not each.future.done()}
            if sum(pending.started - each.started > _SLOW for each in self._running) >= _MOST_SLOW:
                pending.future.set_exception(PremisAgentError(_NO_ANSWER))
                return pending
            self._running.add(pending)
        threading.Thread(target=self._answer, args=(question, pending.future), daemon=True).start()
        return pending

    def _answer(
        self, question: Callable[[OpenCollection], _Answer], future: Future[_Answer]
    ) -> None:
        try:
            collection, scope = locate(self.path, self._where)
            require_catalog(collection)
            opened = partial(OpenCollection, collection, scope=scope, stale_after=self._stale_after)
            future.set_result(ask_untouched(collection, lambda catalog: question(opened(catalog))))
        except PremisAgentError as error:
            future.set_exception(error)
        except Exception as error:
            log.error("%s: %s", self.path, in_plain_words(error))
            if os.environ.get("PREMISAGENT_DEBUG"):
                log.error("%s", traceback.format_exc())
            future.set_exception(PremisAgentError(in_plain_words(error)))


def served_collections(targets: Sequence[tuple[str, Options]]) -> list[ServedCollection]:
    """Each goes by the last part of its path or, if another has that too, by all of it."""
    whole = {
        path.rstrip("/") if "://" in path else os.path.abspath(path): options
        for path, options in targets
    }
    names = {path: path.rpartition("/")[2] or path for path in whole}
    uses = Counter(names.values())
    return [
        ServedCollection(name if uses[name] == 1 else path, path, whole[path])
        for path, name in names.items()
    ]
