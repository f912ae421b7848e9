"""The watcher's main loop."""

import signal
import threading
import time
from collections.abc import Callable, Sequence

from premisagent.model.errors import PremisAgentError
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.service.station import Station


def watch(paths: Sequence[str], options: Options, on_news: Callable[[Summary], None]) -> None:
    """Watch until SIGTERM or SIGINT."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    stations = [Station(path, options, on_news) for path in paths]
    try:
        for station in stations:
            station.open()
        while not stop.is_set():
            time.sleep(0.2)
            if not all(station.is_alive() for station in stations):
                raise PremisAgentError("the watcher has failed")
    finally:
        for station in stations:
            station.close()
        for station in stations:
            if station.is_alive():
                station.join(4)
