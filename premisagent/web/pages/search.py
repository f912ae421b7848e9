"""The search page, over one collection, one of its folders, or all collections."""

import time
from dataclasses import dataclass
from functools import partial
from itertools import islice

from premisagent.model import paths
from premisagent.model.errors import PremisAgentError, UsageError
from premisagent.model.file_filter import NO_PUID, FileFilter
from premisagent.model.standing import ListedState
from premisagent.reports.html.headline import clauses_of
from premisagent.reports.html.wording import LABELS, VERDICT_LABELS, listed
from premisagent.reports.list_and_count import ListedFile
from premisagent.reports.verdict import OpenCollection
from premisagent.store.queries.search import START, Position, puids_within
from premisagent.web.addresses import NotFoundError, given, given_text
from premisagent.web.collections import PATIENCE, ServedCollection
from premisagent.web.pages.browse import require_folder
from premisagent.web.search_form import ANY_PROBLEM, SearchForm
from premisagent.web.site import Site

PAGE = 100
_MOST_COUNTED = 1_000
_STATES = [(ANY_PROBLEM, "Any problem"), *((each, LABELS[each]) for each in ListedState)]


@dataclass(frozen=True)
class _Found:
    files: list[ListedFile]
    formats: dict[str, str]
    doubts: str
    """Why an empty answer may not mean that there is no such file."""


def page(site: Site) -> tuple[str, int]:
    form, wanted, mistake = SearchForm.from_request(site), None, ""
    try:
        wanted = form.filter()
    except UsageError as error:
        mistake = str(error)
    searched = [form.served] if form.served else list(site.collections)
    starts = _starts(site, searched)
    asked = [
        each.start(partial(_search, form.within, wanted, starts.get(each))) for each in searched
    ]
    deadline = time.monotonic() + PATIENCE
    rows: list[tuple[ServedCollection, ListedFile]] = []
    formats: dict[str, str] = {}
    failures, doubts = [], []
    for served, pending in zip(searched, asked, strict=True):
        try:
            found = pending.result(deadline - time.monotonic())
        except PremisAgentError as error:
            if form.served or isinstance(error, NotFoundError):
                raise
            failures.append((served, str(error)))
            continue
        rows += [(served, file) for file in found.files]
        formats |= found.formats
        doubts += [(served, found.doubts)] if found.doubts else []
    skipped = given_text("skipped")
    html = site.render(
        "search",
        form.served,
        form=form,
        mistake=mistake,
        rows=rows[:PAGE],
        skipped=int(skipped) if skipped.isdecimal() and len(skipped) < 12 else 0,
        found=min(len(rows), _MOST_COUNTED),
        is_all_counted=len(rows) <= _MOST_COUNTED,
        failures=failures,
        doubts=doubts,
        choices={
            "puid": _format_choices(formats, form.typed["puid"]),
            "state": _STATES,
            "verdict": VERDICT_LABELS.items(),
        },
    )
    return html, 400 if mistake else 200


def _starts(site: Site, searched: list[ServedCollection]) -> dict[ServedCollection, Position]:
    """Return where this page starts in each collection that earlier pages have not finished."""
    first = site.chosen("after-in") if given("after-in") else searched[0]
    rest = searched[searched.index(first) :] if first in searched else searched
    return dict.fromkeys(rest, START) | {first: paths.split(given("after"))}


def _search(
    within: bytes, wanted: FileFilter | None, after: Position | None, opened: OpenCollection
) -> _Found:
    verdict = opened.verdict(require_folder(opened, within))
    files = verdict.standings.files(wanted, after) if wanted and after else iter(())
    held = puids_within(opened.catalog, opened.scope) if opened.scope else None
    names = reversed(opened.catalog.by_format(b""))  # so that the commonest name is kept
    clauses = clauses_of(verdict)
    return _Found(
        list(islice(files, _MOST_COUNTED + 1)),
        {puid: name for puid, name, _, _ in names if puid and (held is None or puid in held)},
        listed(clauses) if clauses else "",
    )


def _format_choices(formats: dict[str, str], chosen: str) -> list[tuple[str, str]]:
    named = sorted(
        ((puid, f"{name} ({puid})") for puid, name in formats.items()),
        key=lambda each: each[1].casefold(),
    )
    absent = [(chosen, chosen)] if chosen not in ("", NO_PUID, *formats) else []
    return [(NO_PUID, "Not identified by PRONOM"), *absent, *named]
