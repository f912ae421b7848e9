"""What a run needs of whatever examines its files, on this host or on many."""

from typing import Protocol, Self

from premisagent.model.facts import Job, Result
from premisagent.model.record import Agent


class Workers(Protocol):
    warnings: dict[str, None]
    failure: str | None = None
    """Why no more jobs will be finished, if that is so. Those returned earlier stand."""
    sequential: bool
    """The user has asked for one file at a time."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def busy(self) -> bool: ...

    @property
    def pending(self) -> int: ...

    @property
    def has_room(self) -> bool: ...

    @property
    def bytes_read(self) -> int: ...

    def warm_up(self, files: int, engines: tuple[str, ...], module: str) -> None:
        """Get ready for about so many files while the caller is still finding them."""

    def submit(self, job: Job, not_after: float | None = None) -> None:
        """Queue a job. `not_after` is on this host's monotonic clock."""

    def collect(self, timeout: float) -> list[tuple[Job, Result | None]]:
        """Return finished jobs; None stands for one that was not started in time."""

    def examine(self, job: Job) -> Result: ...

    def engines(self, names: tuple[str, ...]) -> tuple[Agent, ...]: ...

    def close(self) -> None:
        """Drop all work. More can be submitted afterwards."""
