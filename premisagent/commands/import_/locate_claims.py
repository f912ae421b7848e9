"""Find the file that each of a list's claims is about."""

import contextlib
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from premisagent.commands.import_.evidence import Evidence
from premisagent.commands.import_.match_names import Found, NameMatcher
from premisagent.manifests.claims import Claim, ManifestError
from premisagent.model.errors import UsageError


class Located(NamedTuple):
    claim: Claim
    found: Found


def locate_claims(claims: list[Claim], matcher: NameMatcher, evidence: Evidence) -> list[Located]:
    certain = [claim for claim in claims if not claim.if_present]
    matcher.rebase([claim.name for claim in certain])
    located, readings = [], Counter[int]()
    for claim in claims:
        is_open = claim.other_names or claim.if_present
        choices = _present(claim, matcher, evidence) if is_open else {}
        if choices:
            index = _by_digest(claim, choices, evidence)
            readings.update(i for i, found in choices.items() if found.path == choices[index].path)
            located.append(Located(_under_name(claim, index), choices[index]))
        elif not claim.if_present:
            located.append(Located(claim, _find(matcher, claim)))
    # An absent file's name is read in the way that the names of those that are there were.
    usual = max(readings, key=lambda index: (readings[index], -index), default=0)
    for position, (claim, found) in enumerate(located if usual else ()):
        if found.size is None and usual <= len(claim.other_names):
            claim = _under_name(claim, usual)
            located[position] = Located(claim, _find(matcher, claim))
    return located


def _present(claim: Claim, matcher: NameMatcher, evidence: Evidence) -> dict[int, Found]:
    """Return the files that are there or on record, by which of the claim's names each has."""
    choices = {}
    for index, name in enumerate((claim.name, *claim.other_names)):
        with contextlib.suppress(UsageError):
            found = matcher.find(name)
            if found.size is not None:
                choices[index] = found
            elif index == 0 and evidence.is_recorded(found.path):
                return {0: found}
    return choices


def _by_digest(claim: Claim, choices: dict[int, Found], evidence: Evidence) -> int:
    if len({found.path for found in choices.values()}) > 1:
        for index, found in choices.items():
            digests = evidence.digests(found.path, found.size or 0, claim.algorithms)
            if claim.value in digests.values():
                return index
    return min(choices)


def _under_name(claim: Claim, index: int) -> Claim:
    if index == 0:
        return claim
    # The other name of a line of `shasum -U` takes the U for its first letter.
    return replace(claim, name=claim.other_names[index - 1], converts_line_ends=False)


def _find(matcher: NameMatcher, claim: Claim) -> Found:
    try:
        return matcher.find(claim.name)
    except UsageError as error:
        cure = "--root names the folder that the paths start from"
        raise ManifestError(claim.line, f"{error}, so nothing was read; {cure}") from None
