"""An alert: the problems that are new in one collection, as JSON and as a letter."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from premisagent.model.inspection import INFECTED
from premisagent.model.quantities import counted
from premisagent.model.states import Finding, State, in_words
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
    test: bool = False

    @classmethod
    def of(
        cls, host: str, root: str, time: str, findings: Sequence[Finding], errors: Sequence[str]
    ) -> "Alert":
        counts = dict(Counter(finding.state for finding in findings))
        listed = tuple(findings[:_MOST_FINDINGS])
        return cls(
            host=host, root=root, time=time, counts=counts, findings=listed, errors=tuple(errors)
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
        )

    def to_json(self) -> str:
        """A strict receiver refuses the lone surrogates that stand for a name's odd bytes."""
        findings = tuple(
            Finding(storable(f.path), f.state, storable(f.detail)) for f in self.findings
        )
        errors, root = tuple(map(storable, self.errors)), storable(self.root)
        valid = replace(self, root=root, findings=findings, errors=errors)
        return json.dumps({"text": self.headline} | asdict(valid))

    def then(self, later: "Alert") -> "Alert":
        """Return one alert that says what both do."""
        return Alert(
            host=later.host,
            root=later.root,
            time=self.time,
            counts=dict(Counter(self.counts) + Counter(later.counts)),
            findings=(self.findings + later.findings)[:_MOST_FINDINGS],
            errors=tuple(dict.fromkeys(self.errors + later.errors)),
        )

    @property
    def headline(self) -> str:
        if self.test:
            return f"premisagent on {self.host}: this is a test"
        what = [in_words(self.counts)] if self.counts else []
        infected = sum(error.startswith(INFECTED) for error in self.errors)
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
            lines += [
                "",
                "Each problem is told once. `premisagent status` lists all that are open.",
            ]
        return "\n".join(map(printable, lines)) + "\n"
