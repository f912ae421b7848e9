"""Fill the template, and seal the page with a policy that lets it load nothing."""

import base64
import hashlib
from importlib import resources
from typing import Any
from urllib.parse import unquote

import jinja2
from markupsafe import Markup

from premisagent.model import notes, paths, quantities
from premisagent.model.inspection import FaultKind
from premisagent.model.problems.meanings import MEANINGS
from premisagent.model.standing import ListedVerdict
from premisagent.model.states import by_cause, in_words
from premisagent.model.version import __version__
from premisagent.reports.html import charts, formats, wording
from premisagent.reports.html.headline import headline_of
from premisagent.reports.html.slow_figures import Figures
from premisagent.reports.verdict import Verdict
from premisagent.store.collection.collection import Collection
from premisagent.store.queries.statistics import MOST_ROWS, FirstRows, Statistics

_MOST_FORMATS = 300
_MOST_RISKS = 12


def render(collection: Collection, verdict: Verdict) -> str:
    catalog, scope = verdict.standings.catalog, verdict.standings.scope
    path = paths.absolute(collection.root, scope)
    style, script = asset("page.css"), asset("page.js")
    template = make_environment(jinja2.FunctionLoader(asset)).get_template("page.html.j2")
    return template.render(
        frame="standalone.html.j2",
        policy=f"default-src 'none'; style-src {_hash(style)}; script-src {_hash(script)}; "
        "base-uri 'none'; form-action 'none'",
        style=Markup(style),
        script=Markup(script),
        name=paths.split(path)[1] or path,
        path=path,
        host=unquote(collection.host),
        link_to=None,
        note_on_figures="",
        **checks_and_problems(verdict),
        **formats_and_lists(Figures(collection, catalog, scope)),
    )


def checks_and_problems(verdict: Verdict) -> dict[str, Any]:
    """Return the template's values that are quick to get, among them all that tell of trouble."""
    standings, counts = verdict.standings, verdict.counts
    faults = sorted(verdict.faults, key=lambda each: list(FaultKind).index(each.kind))
    return problems_and_cures(verdict) | {
        "headline": headline_of(verdict),
        "ages": charts.by_last_check(standings),
        "validities": charts.by_verdict(counts),
        "uninspected": counts.of(validity=ListedVerdict.UNINSPECTED),
        "faults": FirstRows(faults[:MOST_ROWS], sum(counts.faults.values())),
        "runs": Statistics(standings.catalog, standings.scope).runs(),
    }


def problems_and_cures(verdict: Verdict) -> dict[str, Any]:
    def command(name: str, *more: str) -> str:
        return verdict.commands.line(name, verdict.standings.scope, *more)

    return {
        "verdict": verdict,
        "command": command,
        "problems": by_cause(verdict.findings),
        "doubts": verdict.doubts[:MOST_ROWS],
    }


def formats_and_lists(figures: Figures | None) -> dict[str, Any]:
    """Return the template's other values. Without figures, their sections are left out."""
    if figures is None:
        return {"figures": None}
    held = figures.holdings
    return vars(figures) | {
        "figures": figures,
        "format_count": len({each.puid for each in held if each.puid}),
        "formats": FirstRows(held[:_MOST_FORMATS], len(held)),
        "commonest": formats.leading(held, lambda each: each.files),
        "largest": formats.leading(held, lambda each: each.bytes),
        "risks": formats.risk_levels(held)[:_MOST_RISKS] if figures.has_plan else [],
        "at_risk": FirstRows(formats.by_risk(held)[:_MOST_FORMATS], len(held)),
    }


def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def make_environment(loader: jinja2.BaseLoader) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        visible=wording.visible,
        short_digests=notes.with_short_digests,
        day=wording.day,
        minute=wording.minute,
        share=wording.share,
        number="{:,}".format,
        counted=quantities.counted,
        size=quantities.size_in_words,
        duration=quantities.duration_in_words,
        states=in_words,
        first_rows=lambda rows: FirstRows(rows[:MOST_ROWS], len(rows)),
    )
    environment.globals.update(
        version=__version__, meanings=MEANINGS, labels=wording.LABELS, tones=wording.TONES
    )
    return environment
