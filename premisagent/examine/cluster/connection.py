"""The connection to a Dask scheduler, on a thread of its own so that a run never waits on it."""

import asyncio
import contextlib
import logging
import os
import queue
import re
import threading
import warnings
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, TypeVar

from premisagent.examine.cluster.messages import PROGRESS_TOPIC, release
from premisagent.model.errors import PremisAgentError
from premisagent.model.quantities import duration_in_words

_T = TypeVar("_T")
_TICK = 0.25
_ATTEMPTS = 3
_LONGEST_WORKER_CHECK = 10.0
_TIME_TO_CLOSE = 2.0
_DASK_PREFIX = re.compile(r"^in <.*?>: (\w+Error: )?")


class Reply(NamedTuple):
    key: str
    worker: str
    content: bytes | str | None
    """A pickled `Answer`, or what is wrong with the worker."""


def _remote_function() -> Callable[[str, str, bytes], tuple[str, bytes | str | None]]:
    """Return the function that Dask runs.

    Being local, it is sent as code and not by name. So the scheduler needs no premisagent, and a
    worker with another release or none can say so before it unpickles anything of ours.
    """

    def premisagent(wanted: str, key: str, payload: bytes) -> tuple[str, bytes | str | None]:
        import socket

        from distributed import get_worker

        worker = get_worker()
        name = f"{worker.address} on {socket.gethostname()}"
        remedy = f"install premisagent {wanted} there, as on this host, and restart the worker"
        try:
            from premisagent.examine.cluster import task

            if wanted != task.RELEASE:
                return name, f"has premisagent {task.RELEASE}; {remedy}"
            return name, task.run_batch(worker, key, payload)
        except ImportError as error:
            return name, f"has another version of premisagent, or none ({error}); {remedy}"
        except Exception as error:
            return name, f"failed with {error!r}"

    return premisagent


class Connection:
    def __init__(self, address: str) -> None:
        self._address, self._release, self._remote_function = address, release(), _remote_function()
        self.replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self.progress: dict[str, int] = {}
        """The bytes read so far by each batch whose key the caller has put here."""
        self.failure: str | None = None
        self._threads: dict[str, int] = {}
        self._client: Any = None
        self._timeout = 0.0
        self._connected, self._closing = asyncio.Event(), asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._main, name="dask", daemon=True)
        self._thread.start()

    @property
    def slots(self) -> int:
        """How many batches the cluster can work on at once."""
        return sum(self._threads.values())

    def send(self, key: str, payload: bytes) -> None:
        self._spawn(self._run_batch(key, payload))

    def check_workers(self, key: str, payload: bytes) -> None:
        """Have every worker try a batch. The one reply is a complaint, or has no content."""
        self._spawn(self._check_workers(key, payload))

    def publish(self, key: str, value: int) -> None:
        self._spawn(self._publish(key, value))

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(_TIME_TO_CLOSE + 1)
        if not self._thread.is_alive():
            self._loop.close()

    def _main(self) -> None:
        self._spawn(self._monitor_workers())
        self._loop.run_until_complete(self._until_closed())

    async def _until_closed(self) -> None:
        await self._closing.wait()
        for task in self._tasks:
            task.cancel()
        if self._client is not None:
            with contextlib.suppress(Exception):  # the scheduler notices a dropped connection too
                await asyncio.wait_for(self._client.close(), _TIME_TO_CLOSE)
        if rest := asyncio.all_tasks() - {asyncio.current_task()}:
            for other in rest:
                other.cancel()
            await asyncio.wait(rest, timeout=_TICK)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        def ended(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            error = CancelledError() if task.cancelled() else task.exception()
            if error and not (self.failure or self._closing.is_set()):
                self.failure = self._explain(error)

        def begin() -> None:
            task = self._loop.create_task(work)
            self._tasks.add(task)
            task.add_done_callback(ended)

        self._loop.call_soon_threadsafe(begin)

    async def _connect(self) -> None:
        import dask.config
        import dask.utils
        import distributed

        if not os.environ.get("PREMISAGENT_DEBUG"):
            # Dask logs, with tracebacks, the same failures that it raises.
            for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
                logging.getLogger(name).setLevel(logging.CRITICAL + 1)
            warnings.filterwarnings("ignore", module=r"distributed\b")
        wait = dask.config.get("distributed.comm.timeouts.connect")
        self._timeout = float(dask.utils.parse_timedelta(wait))
        connect: Any = distributed.Client
        self._client = connect(
            self._address, asynchronous=True, set_as_default=False, name="premisagent"
        )
        await self._client
        self._client.subscribe_topic(PROGRESS_TOPIC, self._note_progress)
        for topic in ("print", "warn"):  # other people's tasks must not write into our results
            self._client.unsubscribe_topic(topic)

    async def _monitor_workers(self) -> None:
        await self._connect()
        no_workers_for = 0.0
        while no_workers_for < self._timeout or self._threads:
            self._threads = await self._with_timeout(self._client.nthreads())
            self._connected.set()
            await asyncio.sleep(2 * _TICK)
            no_workers_for = 0.0 if self._threads else no_workers_for + 2 * _TICK
        raise PremisAgentError(
            f"the scheduler at {self._address} has had no workers for "
            f"{duration_in_words(self._timeout)}; start some, or leave out --scheduler"
        )

    async def _with_timeout(self, request: Awaitable[_T]) -> _T:
        """Wait for an answer, counting ticks so that time spent suspended is not counted."""
        future = asyncio.ensure_future(request)
        for _ in range(1 + int(self._timeout / _TICK)):
            await asyncio.wait([future], timeout=_TICK)
            if future.done():
                return future.result()
        raise TimeoutError

    def _note_progress(self, event: tuple[float, tuple[str, int]]) -> None:
        name, count = event[1]
        key = name.rpartition("-")[0]
        # The caller may take the key out at any moment; then this puts back one that it ignores.
        if (before := self.progress.get(key)) is not None:
            self.progress[key] = max(before, count)

    async def _attempt(self, key: str, suffix: int, payload: bytes, **where: Any) -> Reply | None:
        """Run a batch once. Return None if the workers that had it were lost or shut down."""
        from distributed import KilledWorker

        name = f"{key}-{suffix}"
        future = self._client.submit(
            self._remote_function, self._release, name, payload, key=name, **where
        )
        try:
            reply = Reply(key, *await future)
        except KilledWorker:
            return None
        finally:
            future.release()
        return None if reply.content is None else reply

    async def _run_batch(self, key: str, payload: bytes) -> None:
        await self._connected.wait()
        for attempt in range(_ATTEMPTS):
            if reply := await self._attempt(key, attempt, payload):
                self.replies.put(reply)
                return
        raise PremisAgentError(
            f"the workers of {self._address} keep dying on one batch of files; see their logs"
        )

    async def _check_workers(self, key: str, payload: bytes) -> None:
        """Try all workers. One that is busy or gone is passed over, as each batch is checked."""
        await self._connected.wait()
        calls = {
            self._loop.create_task(self._attempt(key, n, payload, workers=[at], priority=1)): at
            for n, at in enumerate(self._threads)
        }
        outcome = Reply(key, "", None)
        try:
            for _ in range(int(_LONGEST_WORKER_CHECK / _TICK)):
                awaited = [call for call, at in calls.items() if at in self._threads]
                if all(call.done() for call in awaited):
                    break
                await asyncio.wait(awaited, timeout=_TICK)
            for call in calls:
                if call.done() and (reply := call.result()) and isinstance(reply.content, str):
                    outcome = reply
        finally:
            for call in calls:
                call.cancel()
        self.replies.put(outcome)

    async def _publish(self, key: str, value: int) -> None:
        await self._connected.wait()
        await self._client.set_metadata(key, value)

    def _explain(self, error: BaseException) -> str:
        address, timeout = self._address, duration_in_words(self._timeout)
        if not self._connected.is_set():
            waited = isinstance(error, TimeoutError) or str(error).startswith("Timed out")
            within = f" within {timeout}" if waited else ""
            return (
                f"cannot reach the scheduler at {address}{within} ({_cause(error)}); "
                "check the address and Dask's TLS settings, or leave out --scheduler"
            )
        if isinstance(error, PremisAgentError):
            return str(error)
        # Dask cancels the tasks of a lost scheduler.
        if isinstance(error, OSError | CancelledError):
            why = f"no answer in {timeout}" if isinstance(error, TimeoutError) else "it hung up"
            return f"lost the scheduler at {address} ({why}); run again when it is back"
        return (
            f"the cluster at {address} cannot run the work ({_cause(error)}); "
            "check that it has this host's versions of Python and Dask"
        )


def _cause(error: BaseException) -> str:
    first_line = str(error.__cause__ or error).strip().partition("\n")[0]
    return _DASK_PREFIX.sub("", first_line) or type(error).__name__
