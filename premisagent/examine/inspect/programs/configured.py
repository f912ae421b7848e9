"""Run an `[[inspector]]` from the configuration, whose exit code is its verdict."""

import hashlib
import os

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.inspect.no_verdict import RetryError, UncheckedError
from premisagent.examine.inspect.programs.run import Subject, lines_of, run, version_of
from premisagent.model.inspection import Inspector
from premisagent.model.record import Agent

_NOT_RUN = ("Traceback (most recent call last)", 'Exception in thread "', "Error occurred during")


def agent_of(inspector: Inspector) -> Agent:
    """Return an agent for this command and its codes. They may be secret, so only a hash shows."""
    version = version_of(inspector.version_command) if inspector.version_command else ""
    setup = (inspector.command, sorted(inspector.valid), sorted(inspector.invalid))
    digest = hashlib.sha256(repr(setup).encode()).hexdigest()[:8]
    about = f"the command {os.path.basename(inspector.command[0])}, set up as {digest}"
    return Agent.software(inspector.name, version, about)


def validate(inspector: Inspector, subject: Subject) -> list[str]:
    ended = run(inspector.command, subject)
    if ended.code in inspector.valid:
        return []
    said = lines_of(ended.output) + lines_of(ended.errors)
    # Python and Java exit 1 when they crash, which is the usual code for an invalid file.
    if any(line.startswith(_NOT_RUN) for line in said):
        raise RetryError(f"{inspector.name} crashed (exit code {ended.code})")
    if ended.code in inspector.invalid:
        raise InvalidError(*said or [f"{inspector.name} ended with exit code {ended.code}"])
    if meaning := dict(inspector.unchecked).get(ended.code):
        raise UncheckedError(meaning, *said)
    raise RetryError(
        f"{inspector.name} ended with exit code {ended.code}, which has no meaning set", *said
    )
