"""Take in a manifest that is not part of a bag."""

import os
from collections import Counter

from premisagent.commands.import_.delivery import Delivery
from premisagent.commands.import_.match_names import Found, NameMatcher
from premisagent.examine.workers.pool import Pool
from premisagent.manifests.claims import Claim, ManifestError, mentioned
from premisagent.manifests.detect_layout import LARGEST, read_manifest, refuse_too_large
from premisagent.model import paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.errors import UsageError, reason
from premisagent.model.facts import Facts, Job
from premisagent.model.lifecycle import Supplied
from premisagent.model.quantities import counted
from premisagent.model.text import readable
from premisagent.storage.spelling import real_path

_TRIALS = 3


def add_manifest(delivery: Delivery, given: bytes, root: bytes, base: bytes, pool: Pool) -> None:
    """Raise UsageError, before any listed file is read, if the manifest cannot be trusted."""
    where = os.fsdecode(given)
    own = paths.relative(real_path(given), root)
    matcher = NameMatcher(root, base)
    try:
        data = _read(given)
        manifest = read_manifest(data, os.path.basename(where))
        matcher.rebase([claim.name for claim in manifest.claims])
        located = [(claim, _find(matcher, claim)) for claim in manifest.claims]
        # `md5sum * > sums.md5` lists itself, as it was while still unfinished.
        located = [(claim, found) for claim, found in located if found.path != own]
        if not located:
            raise UsageError("it lists only itself, and checking nothing is not a success")
        _refuse_contradictions(located)
    except OSError as error:
        raise UsageError(f"{where}: {reason(error)}") from None
    except UsageError as error:
        raise UsageError(f"{where}: {error}") from None
    chosen = _choose_algorithms(located, root, pool)
    source = readable(own or os.path.basename(given))
    for claim, found in located:
        supplied = Supplied(chosen[claim.algorithms], claim.value, source)
        delivery.add(found.path, supplied, present=found.size is not None)
    notes = manifest.notes + _notes(located, matcher, root, base)
    delivery.warnings += [f"{where}: {note}" for note in notes]
    listed = {found.path for _, found in located}
    companion = os.path.basename(given).rpartition(b".")[0]
    if manifest.about_one_file or (listed == {paths.join(base, companion)} and mentioned(where)):
        delivery.scopes += listed
    else:
        delivery.scopes += [base, *(p for p in listed if paths.relative(p, base) is None)]
        delivery.unlisted_in.append(base)
    if own:
        delivery.manifests.add(own)


def _read(given: bytes) -> bytes:
    """It may be anywhere, and a pipe too."""
    with open(given, "rb") as file:
        refuse_too_large(os.fstat(file.fileno()).st_size)
        data = file.read(LARGEST + 1)
    refuse_too_large(len(data))
    return data


def _find(matcher: NameMatcher, claim: Claim) -> Found:
    try:
        return matcher.find(claim.name)
    except UsageError as error:
        cure = "--root names the folder that the paths start from"
        raise ManifestError(claim.line, f"{error}, so nothing was read; {cure}") from None


def _refuse_contradictions(located: list[tuple[Claim, Found]]) -> None:
    first: dict[tuple[bytes, tuple[Algorithm, ...]], Claim] = {}
    for claim, found in located:
        earlier = first.setdefault((found.path, claim.algorithms), claim)
        if earlier.value != claim.value:
            raise ManifestError(
                claim.line, f"line {earlier.line} gives {claim.name} another digest"
            )


def _choose_algorithms(
    located: list[tuple[Claim, Found]], root: bytes, pool: Pool
) -> dict[tuple[Algorithm, ...], Algorithm]:
    """Where only its length hints at a digest's algorithm, try each on the smallest files."""
    chosen = {}
    for possible in {claim.algorithms for claim, _ in located}:
        chosen[possible] = possible[0]
        present = [each for each in located if each[0].algorithms == possible and each[1].size]
        present.sort(key=lambda each: each[1].size or 0)
        for claim, found in present[:_TRIALS] if len(possible) > 1 else ():
            facts = pool.examine(Job(root, found.path, found.size or 0, possible))
            digests = facts.digests if isinstance(facts, Facts) else {}
            if matching := [kind for kind, value in digests.items() if value == claim.value]:
                chosen[possible] = matching[0]
                break
    return chosen


def _notes(
    located: list[tuple[Claim, Found]], matcher: NameMatcher, root: bytes, base: bytes
) -> list[str]:
    notes = []
    if matcher.prefix:
        notes.append(f"{matcher.prefix} is taken to mean {os.fsdecode(paths.absolute(root, base))}")
    for note, count in Counter(found.note for _, found in located if found.note).items():
        claim = next(claim for claim, found in located if found.note == note)
        more = f", as do {counted(count - 1, 'other')}" if count > 1 else ""
        notes.append(f"line {claim.line}: the name {claim.name} {note}{more}")
    return notes
