"""Take in the lists that are not part of a bag or an OCFL object."""

import os
from collections import Counter
from collections.abc import Sequence

from premisagent.commands.import_.choose_algorithm import with_algorithms, with_stated
from premisagent.commands.import_.delivery import Delivery
from premisagent.commands.import_.evidence import Evidence
from premisagent.commands.import_.locate_claims import Located, locate_claims
from premisagent.commands.import_.match_names import NameMatcher
from premisagent.commands.import_.misread_names import find_renamed
from premisagent.commands.import_.read_lists import ChecksumList, about
from premisagent.commands.import_.shasum_line_ends import match_once_converted
from premisagent.manifests.algorithm_names import mentioned
from premisagent.manifests.claims import Claim, Manifest, ManifestError
from premisagent.manifests.mhl import CHAIN
from premisagent.model import paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Supplied
from premisagent.model.quantities import counted

_MOST_NAMED = 10


def add_lists(
    delivery: Delivery, lists: list[ChecksumList], stated: Sequence[Algorithm], evidence: Evidence
) -> None:
    """Raise UsageError, before anything is written, if a list cannot be trusted."""
    found = []
    for each in lists:
        with about(each.given):
            found.append(with_stated(_locate(each, evidence), stated))
        if each.own:
            delivery.manifests |= {each.own, paths.join(paths.split(each.own)[0], CHAIN)}
    listed = {each.found.path for located in found for each in located} | delivery.manifests
    for each, located in zip(lists, found, strict=True):
        with about(each.given):
            _refuse_lost_digests(each, listed, evidence)
            _add(delivery, each, located, listed, evidence)
        where = os.fsdecode(each.given)
        delivery.warnings += [f"{where}: {note}" for note in _notes(each.manifest, located)]
    delivery.scopes = _outermost(delivery.scopes)
    if not (delivery.claims or delivery.checked_apart):
        raise UsageError("no file is listed, and checking nothing is not a success")


def _locate(each: ChecksumList, evidence: Evidence) -> list[Located]:
    root = evidence.collection.root
    matcher = NameMatcher(root, each.base, evidence.is_recorded)
    located = locate_claims(each.manifest.claims, matcher, evidence)
    if matcher.prefix:
        base = os.fsdecode(paths.absolute(root, each.base))
        each.manifest.notes.append(f"{matcher.prefix} is taken to mean {base}")
    # `md5sum * > sums.md5` lists itself, as it was while still unfinished.
    others = [one for one in located if one.found.path != each.own]
    if located and not others:
        raise UsageError("it lists only itself, and checking nothing is not a success")
    return others


def _add(
    delivery: Delivery,
    each: ChecksumList,
    located: list[Located],
    listed: set[bytes],
    evidence: Evidence,
) -> None:
    own_paths = {one.found.path for one in located}
    companion = paths.join(each.base, os.path.basename(each.given).rpartition(b".")[0])
    is_named = own_paths == {companion} and mentioned(os.fsdecode(each.given))
    if each.manifest.about_one_file or is_named:
        delivery.scopes += own_paths
    else:
        delivery.scopes += [
            each.base,
            *(p for p in own_paths if paths.relative(p, each.base) is None),
        ]
        delivery.unlisted_in.append(each.base)
        for path, other in find_renamed(located, each.base, listed, evidence).items():
            delivery.not_recorded[path] = f"{os.fsdecode(other)} has its digest"
    tried = ((one.found.path, match_once_converted(one, evidence)) for one in located)
    if converted := {path: algorithm for path, algorithm in tried if algorithm}:
        delivery.checked_apart.update(converted)
        each.manifest.notes.append(
            f"for {counted(len(converted), 'file')} the digest holds once line ends are converted, "
            "as `shasum -U` does; it is not that of the bytes, and is not recorded"
        )
    located = [one for one in located if one.found.path not in converted]
    if converted:  # they have shown the algorithm for the rest
        located = with_stated(located, list(set(converted.values())))
    located = with_algorithms(located, each.manifest, evidence)
    _refuse_contradictions(located)
    for claim, found in located:
        supplied = Supplied(claim.algorithms[0], claim.value, each.source)
        known = ((s.algorithm, s.value) for s in delivery.claims.get(found.path, ()))
        if each.is_of_history and (supplied.algorithm, supplied.value) in known:
            continue  # each list of a history repeats the digests of the one before
        delivery.add(found.path, supplied, present=found.size is not None)
        if claim.converts_line_ends and found.size is None:
            delivery.not_recorded.setdefault(found.path, "`shasum -U` may have converted it")


def _refuse_contradictions(located: list[Located]) -> None:
    first: dict[tuple[bytes, tuple[Algorithm, ...]], Claim] = {}
    for claim, found in located:
        earlier = first.setdefault((found.path, claim.algorithms), claim)
        if earlier.value != claim.value:
            raise ManifestError(
                claim.line, f"line {earlier.line} gives {claim.name} another digest"
            )


def _refuse_lost_digests(each: ChecksumList, listed: set[bytes], evidence: Evidence) -> None:
    """A file that is known to be damaged must not be described as a sound one."""
    matcher = NameMatcher(evidence.collection.root, each.base)
    for line, name in each.manifest.failed:
        path = matcher.find(name).path
        if path not in listed and not evidence.is_recorded(path):
            raise ManifestError(
                line,
                f"{name} had already failed its check, and its true digest is in an earlier list; "
                "import the whole ascmhl folder",
            )


def _outermost(scopes: list[bytes]) -> list[bytes]:
    given = set(scopes)
    return [
        scope
        for scope in dict.fromkeys(scopes)
        if not scope or given.isdisjoint(paths.descent(paths.split(scope)[0]))
    ]


def _notes(manifest: Manifest, located: list[Located]) -> list[str]:
    notes = list(manifest.notes)
    for what, entries in (
        ("rows without a digest are passed over", manifest.without_digest),
        ("the digests of files that had failed their check are passed over", manifest.failed),
    ):
        if entries:
            named = [f"line {n}" + f" ({name})" * bool(name) for n, name in entries[:_MOST_NAMED]]
            more = f", and {len(entries) - len(named):,} more" * (len(entries) > len(named))
            notes.append(f"{what}: {', '.join(named)}{more}")
    if labels := list(dict.fromkeys(label[:40] for _, _, label in manifest.unsupported)):
        notes.append(f"unsupported algorithms are passed over: {', '.join(labels[:_MOST_NAMED])}")
    for note, count in Counter(found.note for _, found in located if found.note).items():
        claim = next(claim for claim, found in located if found.note == note)
        more = f", as do {counted(count - 1, 'other')}" if count > 1 else ""
        notes.append(f"line {claim.line}: the name {claim.name} {note}{more}")
    return notes
