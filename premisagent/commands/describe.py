"""Describe one file without writing anything."""

import os

from premisagent.commands.open_collection import pool_for
from premisagent.model.build_record import completed, undescribed
from premisagent.model.errors import PremisAgentError, UsageError
from premisagent.model.facts import Job, Unread
from premisagent.model.record import Dialect, Record
from premisagent.model.settings import Options, Settings
from premisagent.model.states import State
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.locate.find_in_bucket import refuse_bucket


def describe(path: PathLike, options: Options) -> Record:
    refuse_bucket(path, "`scan` it with a --sidecar-dir")
    folder, name = os.path.split(os.fsencode(path))
    root, settings = os.path.realpath(folder or b"."), Settings().updated(options)
    size = os.path.getsize(path) if os.path.isfile(path) else 0
    job = Job(
        root,
        name or b".",
        size,
        settings.algorithms,
        engines_if_same=settings.engine.names,
        extras=settings.extras,
    )
    with pool_for(options) as pool:
        facts = pool.examine(job)
    if isinstance(facts, Unread):
        if facts.state is State.MISSING:
            raise UsageError(f"{os.fsdecode(path)} is not a regular file")
        raise PremisAgentError(f"{os.fsdecode(path)} is {facts.state}: {facts.detail}")
    file = undescribed(Collection(root, b"").location(name))
    dialect = settings.dialect or Dialect.PUBLISHED
    return Record(completed(file, facts, settings.algorithms), dialect=dialect)
