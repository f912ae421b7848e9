"""A collection's report. Its verdict, problems and checks are always those of this moment."""

from premisagent.model.errors import PremisAgentError
from premisagent.reports.html.render import checks_and_problems, formats_and_lists
from premisagent.reports.html.wording import minute, visible
from premisagent.web.figures_cache import version_of
from premisagent.web.site import Site

_SECTIONS = "Formats, locks, duplicates and years"


def page(site: Site) -> str:
    served = site.chosen()
    try:
        figures, are_current = site.figures.figures(served, served.ask(version_of))
    except PremisAgentError as error:
        figures, note = None, f"{_SECTIONS} cannot be counted: {visible(str(error))}."
    else:
        note = f"{_SECTIONS} are still being counted. Load this page again in a minute."
        if figures:
            note = f"{_SECTIONS} are as counted at {minute(figures.counted_at)} UTC, and the "
            note += "records have changed since. Everything above is up to date."
        note = "" if are_current else note
    return site.render(
        "page",
        served,
        frame="report.html.j2",
        tab="report",
        note_on_figures=note,
        **formats_and_lists(figures),
        # Last, so that it is no older than the figures.
        **served.ask(lambda opened: checks_and_problems(opened.verdict())),
    )
