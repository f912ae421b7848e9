"""The first page: every collection with its verdict."""

import time
from dataclasses import dataclass

from premisagent.model.errors import PremisAgentError
from premisagent.reports.html.headline import Headline, headline_of
from premisagent.reports.verdict import Verdict
from premisagent.web.collections import ServedCollection
from premisagent.web.site import Site

PATIENCE = 5.0
_GRAVEST_FIRST = ("bad", "warn", "good")
_UNAVAILABLE = Headline(
    "warn", "Unavailable", "Its records cannot be read, so nothing is known of its files."
)


@dataclass(frozen=True)
class Card:
    served: ServedCollection
    headline: Headline
    verdict: Verdict | None = None
    failure: str = ""


def page(site: Site) -> str:
    deadline, cards = time.monotonic() + PATIENCE, []
    asked = [each.start(lambda opened: opened.verdict()) for each in site.collections]
    for served, pending in zip(site.collections, asked, strict=True):
        try:
            verdict = pending.result(deadline - time.monotonic())
            cards.append(Card(served, headline_of(verdict), verdict))
        except PremisAgentError as error:
            cards.append(Card(served, _UNAVAILABLE, failure=str(error)))
    cards.sort(key=lambda card: _GRAVEST_FIRST.index(card.headline.tone))
    return site.render("overview", cards=cards, now=time.time())
