"""Fill the template, and seal the page with a policy that lets it load nothing."""

import base64
import hashlib
from importlib import resources
from typing import Any
from urllib.parse import unquote

import jinja2
from markupsafe import Markup

from premisagent.model import paths, quantities
from premisagent.model.inspection import FaultKind
from premisagent.model.states import in_words
from premisagent.model.version import __version__
from premisagent.reports.html import formats, wording
from premisagent.reports.html.figures import Figures, count_figures
from premisagent.reports.html.headline import headline_of
from premisagent.reports.html.problems import problems_of
from premisagent.reports.verdict import Verdict
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.queries.inspected import count_validities
from premisagent.store.queries.statistics import MOST_ROWS, FirstRows, Group, Statistics

_MOST_FORMATS = 300
_MOST_RISKS = 12
_VALIDITY_TONES = {
    "valid": "good",
    "invalid": "warn",
    "infected": "bad",
    "unchecked": "none",
    "": "none",
}


def render(
    collection: Collection,
    catalog: Catalog,
    scope: bytes,
    verdict: Verdict,
    commands: wording.Commands,
) -> str:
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
        **checks_and_problems(catalog, scope, verdict, commands),
        **formats_and_lists(count_figures(collection, catalog, scope)),
    )


def checks_and_problems(
    catalog: Catalog, scope: bytes, verdict: Verdict, commands: wording.Commands
) -> dict[str, Any]:
    """Return the template's values that are quick to get, among them all that tell of trouble."""
    statistics, validities = Statistics(catalog, scope), count_validities(catalog, scope)
    faults = sorted(verdict.faults, key=lambda each: list(FaultKind).index(each.kind))
    return {
        "command": commands.line,
        "verdict": verdict,
        "headline": headline_of(verdict),
        "doubts": verdict.doubts[:MOST_ROWS],
        "problems": problems_of(verdict.problems, commands),
        "ages": statistics.check_ages(verdict.now, made_here=verdict.checked_here),
        "validities": [
            Group(word.capitalize() or "Not inspected", validities[word], 0, tone)
            for word, tone in _VALIDITY_TONES.items()
            if word in validities
        ],
        "uninspected": validities.get("", 0),
        "faults": FirstRows(faults[:MOST_ROWS], sum(verdict.fault_counts.values())),
        "runs": statistics.runs(),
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
        abridged=wording.abridged,
        day=wording.day,
        minute=wording.minute,
        share=wording.share,
        number="{:,}".format,
        counted=quantities.counted,
        size=quantities.size_in_words,
        duration=quantities.duration_in_words,
        states=in_words,
    )
    environment.globals["version"] = __version__
    return environment
