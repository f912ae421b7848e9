"""An alert: the problems that are new in one collection, as JSON and as a letter."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from premisagent.model.notes import cause_of_error
from premisagent.model.problems.causes import Cause, Problem, causes_in_json
from premisagent.model.problems.cures import CommandLines, Cure
from premisagent.model.quantities import counted
from premisagent.model.states import Finding, State, by_cause, in_words
from premisagent.model.text import printable, storable

_MOST_FINDINGS = 1_000
_MOST_IN_A_LETTER = 100


@dataclass(frozen=True, kw_only=True)
class Alert:
    host: str
    root: str
    time: str
    counts: dict[State, int]
    findings: tuple[Finding, ...] = ()
    """The first of those that `counts` counts."""
    errors: tuple[str, ...] = ()
    error_causes: tuple[Problem, ...] = ()
    cures: tuple[str, ...] = ()
    """The steps for the first finding of each cause, each in one line."""
    test: bool = False

    @classmethod
    def of(
        cls,
        host: str,
        commands: CommandLines,
        time: str,
        findings: Sequence[Finding],
        errors: Sequence[Problem],
    ) -> "Alert":
        # Each is for one file: a folder may have others, of which an earlier alert has told.
        groups = by_cause(findings).items()
        steps = [cure for cause, found in groups for cure in commands.cures(cause, [found[0].path])]
        steps.append(Cure("To list all open problems", commands.line("status")))
        return cls(
            host=host,
            root=commands.root,
            time=time,
            counts=dict(Counter(finding.state for finding in findings)),
            findings=tuple(findings[:_MOST_FINDINGS]),
            errors=tuple(map(commands.one_line, errors)),
            error_causes=tuple(errors),
            cures=tuple(map(": ".join, steps)),
        )

    @classmethod
    def from_json(cls, text: str) -> "Alert":
        said = json.loads(text)
        return cls(
            host=said["host"],
            root=said["root"],
            time=said["time"],
            counts={State(state): count for state, count in said["counts"].items()},
            findings=tuple(
                Finding(f["path"], State(f["state"]), f["detail"]) for f in said["findings"]
            ),
            errors=tuple(said["errors"]),
            # One that has waited since an earlier release has neither of these.
            error_causes=tuple(
                Problem(Cause(p["cause"]), p["path"]) for p in said.get("error_causes", ())
            )
            or tuple(Problem(cause_of_error(each)) for each in said["errors"]),
            cures=tuple(said.get("cures", ())),
        )

    def to_json(self) -> str:
        """A strict receiver refuses the lone surrogates that stand for a name's odd bytes."""
        findings = tuple(
            replace(f, path=storable(f.path), detail=storable(f.detail)) for f in self.findings
        )
        errors, root = tuple(map(storable, self.errors)), storable(self.root)
        valid = replace(self, root=root, findings=findings, errors=errors)
        return json.dumps(
            {"text": self.headline} | asdict(valid) | causes_in_json(self.error_causes)
        )

    def then(self, later: "Alert") -> "Alert":
        """Return one alert that says what both do."""
        said = dict(
            zip(self.errors + later.errors, self.error_causes + later.error_causes, strict=True)
        )
        return Alert(
            host=later.host,
            root=later.root,
            time=self.time,
            counts=dict(Counter(self.counts) + Counter(later.counts)),
            findings=(self.findings + later.findings)[:_MOST_FINDINGS],
            errors=tuple(said),
            error_causes=tuple(said.values()),
            cures=tuple(dict.fromkeys(self.cures + later.cures)),
        )

    @property
    def headline(self) -> str:
        if self.test:
            return f"premisagent on {self.host}: this is a test"
        what = [in_words(self.counts)] if self.counts else []
        infected = sum(each.cause is Cause.INFECTED for each in self.error_causes)
        what += [f"{infected:,} infected"] if infected else []
        what += [counted(others, "error")] if (others := len(self.errors) - infected) else []
        return printable(f"premisagent on {self.host}: {', '.join(what)} in {self.root}")

    @property
    def letter(self) -> str:
        listed = self.findings[:_MOST_IN_A_LETTER]
        lines = [self.headline, f"Noticed at {self.time}.", "", *self.errors]
        lines += [f"{each.state}  {each.path}: {each.detail}" for each in listed]
        if more := sum(self.counts.values()) - len(listed):
            lines.append(f"and {more:,} more")
        if not self.test:
            lines += ["", *self.cures, "Each problem is told once."]
        return "\n".join(map(printable, lines)) + "\n"
