"""Settle the algorithm of digests whose list does not state it: by the files, never by a guess."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from premisagent.commands.import_.evidence import Evidence
from premisagent.commands.import_.locate_claims import Located
from premisagent.manifests.algorithm_names import of_length
from premisagent.manifests.claims import Claim, Manifest, ManifestError, byte_swapped
from premisagent.model.algorithms import Algorithm, Digests

# So many of the smallest files are tried even after a match, in case lists were joined.
_SAMPLE_FILES = 100
_SAMPLE_BYTES = 32 << 20
_Choice = tuple[Algorithm, bool]
"""The algorithm, and whether the digests are in the other byte order."""


def with_stated(located: list[Located], stated: Sequence[Algorithm]) -> list[Located]:
    """Apply `--digests` to the digests whose algorithm the list leaves open."""
    result, used = [], False
    for claim, found in located:
        fitting = tuple(filter(None, (of_length(each, len(claim.value)) for each in stated)))
        if claim.stated:
            used |= claim.algorithms[0] in fitting
        elif fitting:
            claim, used = replace(claim, algorithms=fitting, stated=len(fitting) == 1), True
        result.append(Located(claim, found))
    if stated and located and not used:
        claim = next((each for each, _ in located if not each.stated), located[0].claim)
        said = f"is {claim.algorithms[0]}" if claim.stated else f"has {len(claim.value)} digits"
        raise ManifestError(claim.line, f"the digest {said}, which does not fit --digests")
    return result


def with_algorithms(
    located: list[Located], manifest: Manifest, evidence: Evidence
) -> list[Located]:
    """Return claims with one algorithm each, or raise UsageError."""
    columns: dict[tuple[tuple[Algorithm, ...], int], list[Located]] = {}
    settled = []
    for each in located:
        if each.claim.stated and not each.claim.either_byte_order:
            settled.append(each)
        else:
            columns.setdefault((each.claim.algorithms, each.claim.column), []).append(each)
    unmatched = []
    for column in columns.values():
        if matched := _by_files(column, manifest, evidence):
            settled += matched
        else:
            unmatched.append(column)
    # Beside a column that the files match, one that none matches is in some other algorithm.
    if not (manifest.has_spare_columns and settled):
        settled += _by_name(unmatched, manifest)
    elif unmatched:
        numbers = ", ".join(str(column[0].claim.column + 1) for column in unmatched)
        manifest.notes.append(
            f"no known algorithm gives the digests in column {numbers}, which are passed over"
        )
    return sorted(settled, key=lambda each: each.claim.line)


def _named(claim: Claim, manifest: Manifest) -> Algorithm | None:
    hinted = claim.algorithms[0] if claim.stated else of_length(manifest.hint, len(claim.value))
    return hinted if hinted in claim.algorithms else None


def _by_files(column: list[Located], manifest: Manifest, evidence: Evidence) -> list[Located]:
    named = _named(column[0].claim, manifest)
    must_find = named is None or manifest.has_spare_columns or column[0].claim.stated
    choices = set(_matches(column, evidence, until_found=must_find))
    if not choices:  # the files may have been damaged or lost since they were recorded
        on_record = (_match(claim, evidence.recorded_digests(f.path)) for claim, f in column)
        choices = {first} if (first := next(filter(None, on_record), None)) else set()
    if len(choices) > 1:
        return [_alone(each, choices, evidence) for each in column]
    for algorithm, _ in choices:
        if named and algorithm is not named and not manifest.has_spare_columns:
            manifest.notes.append(f"it is called {named}, but the files show it to be {algorithm}")
    return [_as(each, choice) for choice in choices for each in column]


def _matches(column: list[Located], evidence: Evidence, *, until_found: bool) -> Iterator[_Choice]:
    present = sorted((each for each in column if each.found.size is not None), key=_size)
    spent = 0
    for count, each in enumerate(present):
        spent += _size(each)
        if not until_found and (count >= _SAMPLE_FILES or spent > _SAMPLE_BYTES):
            return
        if choice := _read(each, evidence):
            until_found = False
            yield choice


def _alone(each: Located, choices: set[_Choice], evidence: Evidence) -> Located:
    """In a list of several algorithms of one length, each file has to show its own."""
    choice = _read(each, evidence) or _match(each.claim, evidence.recorded_digests(each.found.path))
    if choice is None:
        mixed = " and ".join(sorted({algorithm for algorithm, _ in choices}))
        raise ManifestError(
            each.claim.line,
            f"{each.claim.name} is absent or does not match, and the list mixes {mixed}, so its "
            "algorithm cannot be told; split the list",
        )
    return _as(each, choice)


def _by_name(columns: list[list[Located]], manifest: Manifest) -> list[Located]:
    named = [(column, _named(column[0].claim, manifest)) for column in columns]
    usable = [(column, algorithm) for column, algorithm in named if algorithm]
    for column, algorithm in named:
        if algorithm is None and not (manifest.has_spare_columns and len(usable) == 1):
            raise _cannot_tell(column)
    return [_as(each, (algorithm, False)) for column, algorithm in usable for each in column]


def _cannot_tell(column: list[Located]) -> ManifestError:
    claim = column[0].claim
    if any(each.found.size is not None for each in column):
        why = f"no listed file matches as {' or '.join(claim.algorithms)}"
        cure = "if the files are damaged, state it with --digests ALGORITHM"
    else:
        why = "no listed file is there to try it on"
        cure = "give the folder that the paths start from with --root, or state it with --digests"
    return ManifestError(
        claim.line,
        f"nothing names the algorithm of its digests of {len(claim.value)} digits, and {why}, so "
        f"nothing was recorded; {cure}",
    )


def _size(each: Located) -> int:
    return each.found.size or 0


def _read(each: Located, evidence: Evidence) -> _Choice | None:
    return _match(each.claim, evidence.digests(each.found.path, _size(each), each.claim.algorithms))


def _match(claim: Claim, digests: Digests) -> _Choice | None:
    for algorithm in claim.algorithms:
        if digests.get(algorithm) == claim.value:
            return algorithm, False
        # As `xxhsum --little-endian` and the first Media Hash Lists write it.
        if algorithm.startswith("xxh") and digests.get(algorithm) == byte_swapped(claim.value):
            return algorithm, True
    return None


def _as(each: Located, choice: _Choice) -> Located:
    algorithm, swapped = choice
    value = byte_swapped(each.claim.value) if swapped else each.claim.value
    return Located(replace(each.claim, algorithms=(algorithm,), value=value), each.found)
