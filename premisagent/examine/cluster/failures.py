"""Put Dask's exceptions into words that name the cause and the cure."""

import re
from concurrent.futures import CancelledError

from premisagent.model.errors import PremisAgentError
from premisagent.model.quantities import duration_in_words

_DASKS_OBJECT = re.compile(r"^in <.*?>: (\w+Error: )?")


def on_connecting(address: str, error: BaseException, patience: float) -> str:
    waited = isinstance(error, TimeoutError) or str(error).startswith("Timed out")
    within = f" within {duration_in_words(patience)}" if waited else ""
    return (
        f"cannot reach the scheduler at {address}{within} ({_cause(error)}); "
        "check the address and Dask's TLS settings, or leave out --scheduler"
    )


def in_mid_run(address: str, error: BaseException, patience: float) -> str:
    if isinstance(error, PremisAgentError):
        return str(error)
    if isinstance(error, TimeoutError):
        why = f"no answer in {duration_in_words(patience)}"
    elif isinstance(error, OSError | CancelledError):  # Dask cancels the tasks of a lost scheduler
        why = "it hung up"
    else:
        return (
            f"the cluster at {address} cannot run the work ({_cause(error)}); "
            "check that it has this host's versions of Python and Dask"
        )
    return f"lost the scheduler at {address} ({why}); run again when it is back"


def _cause(error: BaseException) -> str:
    first_line = str(error.__cause__ or error).strip().partition("\n")[0]
    return _DASKS_OBJECT.sub("", first_line) or type(error).__name__
