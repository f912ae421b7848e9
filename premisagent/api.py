"""The functions that `premisagent` exports."""

import os
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import TYPE_CHECKING

from premisagent.commands import describe as describing
from premisagent.commands import scan as scanning
from premisagent.commands import verify as verifying
from premisagent.model.algorithms import parse_algorithms
from premisagent.model.errors import UsageError
from premisagent.model.quantities import parse_duration, parse_rate, parse_size
from premisagent.model.record import Dialect
from premisagent.model.settings import Engine, OnChange, Options, choose
from premisagent.model.states import Summary
from premisagent.pipeline.progress_and_stop import Control
from premisagent.rdf.sidecar.write import to_turtle

if TYPE_CHECKING:
    import rdflib

_Path = str | bytes | os.PathLike[str]


def describe(
    path: _Path,
    *,
    algorithms: Iterable[str] | None = None,
    engine: str | None = None,
    dialect: str | None = None,
    properties: bool | None = None,
    archives: bool | None = None,
) -> "rdflib.Graph":
    """Hash and identify one file, and return its PREMIS record. Nothing is written."""
    import rdflib

    options = Options(properties=properties, archives=archives)
    record = describing.describe(path, options.over(_options(algorithms, engine, dialect)))
    return rdflib.Graph().parse(data=to_turtle(record), format="turtle")


def scan(
    path: _Path,
    *,
    algorithms: Iterable[str] | None = None,
    engine: str | None = None,
    dialect: str | None = None,
    properties: bool | None = None,
    archives: bool | None = None,
    format_plan: _Path | None = None,
    signature_file: _Path | None = None,
    exclude: Iterable[str] | None = None,
    sidecar_dir: _Path | None = None,
    state_dir: _Path | None = None,
    jobs: int | None = None,
    on_change: str | None = None,
    reidentify: bool = False,
    skip_offline: bool = False,
    stale_after: timedelta | str | None = None,
    dry_run: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Summary:
    """Do what `premisagent scan` does. Problems with files are findings, not exceptions.

    `progress` is called often with the bytes read so far and the bytes there are to read.
    """
    options = Options(
        properties=properties,
        archives=archives,
        format_plan=None if format_plan is None else os.fsdecode(format_plan),
        signature_file=None if signature_file is None else os.fsdecode(signature_file),
        exclude=None if exclude is None else _strings(exclude),
        stale_after=_seconds(stale_after),
        skip_offline=skip_offline,
        on_change=choose(OnChange, on_change) if on_change else None,
    )
    options = options.over(_options(algorithms, engine, dialect))
    options = options.over(_where(sidecar_dir, state_dir, jobs))
    return scanning.scan(path, options, _control(progress), dry_run=dry_run, reidentify=reidentify)


def verify(
    path: _Path,
    *,
    older_than: timedelta | str | None = None,
    max_time: timedelta | str | None = None,
    max_bytes: int | str | None = None,
    rate: int | str | None = None,
    refresh_sidecars: timedelta | str | None = None,
    sidecar_dir: _Path | None = None,
    state_dir: _Path | None = None,
    jobs: int | None = None,
    skip_offline: bool = False,
    stale_after: timedelta | str | None = None,
    dry_run: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Summary:
    """Do what `premisagent verify` does. Numbers are bytes, and text is read as in flags."""
    options = Options(
        rate=None if rate is None else parse_rate(str(rate)),
        older_than=_seconds(older_than),
        max_time=_seconds(max_time),
        refresh_sidecars=_seconds(refresh_sidecars),
        stale_after=_seconds(stale_after),
        skip_offline=skip_offline,
        max_bytes=None if max_bytes is None else parse_size(str(max_bytes)),
    )
    options = options.over(_where(sidecar_dir, state_dir, jobs))
    return verifying.verify(path, options, _control(progress), dry_run=dry_run)


def _seconds(given: timedelta | str | None) -> float | None:
    if isinstance(given, timedelta):
        return given.total_seconds()
    return None if given is None else parse_duration(str(given))


def _strings(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _options(algorithms: Iterable[str] | None, engine: str | None, dialect: str | None) -> Options:
    return Options(
        algorithms=None if algorithms is None else parse_algorithms(_strings(algorithms)),
        engine=choose(Engine, engine) if engine else None,
        dialect=choose(Dialect, dialect) if dialect else None,
    )


def _where(sidecar_dir: _Path | None, state_dir: _Path | None, jobs: int | None) -> Options:
    if jobs is not None and jobs < 1:
        raise UsageError("jobs must be at least 1")
    return Options(
        sidecar_dir=None if sidecar_dir is None else os.fsdecode(sidecar_dir),
        state_dir=None if state_dir is None else os.fsdecode(state_dir),
        jobs=jobs,
    )


def _control(progress: Callable[[int, int], None] | None) -> Control:
    return Control(progress=progress) if progress else Control()
