"""Spell the commands that cure a collection's problems, so that anyone can paste them anywhere."""

import posixpath
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from premisagent.model import paths
from premisagent.model.problems.causes import Problem
from premisagent.model.problems.meanings import MEANINGS, Target, for_number
from premisagent.model.text import quoted

_MOST_NAMED = 20


class Cure(NamedTuple):
    words: str
    command: str


@dataclass(frozen=True)
class CommandLines:
    root: str = ""
    flags: tuple[str, ...] = ()
    """Those that find the collection's records, whatever the user's account remembers."""
    can_be_written: bool = True
    verify_needs_all: bool = False
    """A plain `verify` might pass over files, or drop a signature's finding."""

    def line(self, command: str, path: str | bytes = "", *more: str) -> str:
        """Return a command on a path below the root."""
        return " ".join(map(quoted, ("premisagent", command, self.whole(path), *more, *self.flags)))

    def whole(self, path: str | bytes) -> str:
        below = paths.as_bytes(path)
        return paths.as_text(paths.absolute(paths.as_bytes(self.root), below * (below != b".")))

    def cures(self, cause: str, found: Sequence[str]) -> list[Cure]:
        """Return the steps for some paths that have one cause."""
        folder = posixpath.commonpath(found)
        named = found if len(found) <= _MOST_NAMED else [folder]
        targets = {
            Target.ALL: [folder],
            Target.EACH: named,
            Target.FIRST: found[:1],
            Target.ROOT: [""],
        }
        cures = []
        for step in MEANINGS[cause].steps:
            if step.if_writable in (None, self.can_be_written):
                (command, *flags), (path, *others) = step.command.split(), targets[step.target]
                flags += ["--all"] if command == "verify" and self.verify_needs_all else []
                words = for_number(step.words, len(found))
                if step.target is Target.EACH and named is not found:
                    words += ", as well as any more that this finds in the folder"
                line = self.line(command, path, *map(self.whole, others), *flags)
                cures.append(Cure(words, line))
        return cures

    def statement(self, problem: Problem) -> str:
        """Return what is wrong, without its cures."""
        if problem.path is None:
            return problem.detail
        values = {"detail": problem.detail, "path": problem.path, "where": self.whole(problem.path)}
        return MEANINGS[problem.cause].line.format(**values)

    def one_line(self, problem: Problem) -> str:
        """Return what is wrong and its cures, for an error or an alert."""
        cures = [] if problem.path is None else self.cures(problem.cause, [problem.path])
        steps = (f"{words[0].lower()}{words[1:]}, run `{command}`" for words, command in cures)
        return "; ".join((self.statement(problem), *steps))
