"""Fixity and format identification for archives, recorded as PREMIS 3 RDF sidecars.

The names exported here are the whole public API. Subpackages may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from premisagent.model.version import __version__

if TYPE_CHECKING:
    from premisagent.api import describe, scan, verify
    from premisagent.model.errors import BusyError, PremisAgentError, UsageError
    from premisagent.model.states import Finding, State, Summary

__all__ = [
    "BusyError",
    "Finding",
    "PremisAgentError",
    "State",
    "Summary",
    "UsageError",
    "__version__",
    "describe",
    "scan",
    "verify",
]


def __getattr__(name: str) -> Any:
    # Workers and `--help` import this package too, and need none of what the API pulls in.
    if name in __all__:
        for module in ("model.errors", "model.states", "api"):
            if found := getattr(import_module(f"premisagent.{module}"), name, None):
                return found
    raise AttributeError(f"module 'premisagent' has no attribute {name!r}")
