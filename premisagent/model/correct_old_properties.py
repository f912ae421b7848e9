"""Correct what the extractors of an earlier release recorded, keeping its IRIs where they fit."""

from collections import defaultdict, deque
from dataclasses import replace

from premisagent.model.record import Agent, File
from premisagent.model.traits import Property, Traits

REVISION = "extraction rules 2"
"""Raise this when extractors are mended, and `scan --reidentify` corrects the records."""
_OF_ONE_IMAGE = ("xResolution", "yResolution", "iccProfile", "colourSpace")
_LOCKED = "a password is needed to open it"


def extractor_agent(name: str, version: str) -> Agent:
    return Agent.software(name, version, REVISION)


def corrected_traits(old: Traits, new: Traits) -> tuple[Traits, tuple[str, ...]]:
    """Return the traits, and a note for each value that is given up, so that none is lost."""
    names = {each.name for each in new.properties}
    if any(each.name == "width" and each not in new.properties for each in old.properties):
        names.update(_OF_ONE_IMAGE if "width" in names else ())  # they were a thumbnail's
    wrong = [each for each in old.properties if each.name in names and each not in new.properties]
    notes = [f"corrected: {each.name} was {each.value}" for each in wrong]
    inhibitors, tracks = old.inhibitors, old.tracks
    if new.properties and not any(each.note == _LOCKED for each in new.inhibitors):
        inhibitors = tuple(each for each in inhibitors if each.note != _LOCKED)
        notes += ["corrected: no password is needed to open it"] * (inhibitors != old.inhibitors)
    if [each.codec for each in tracks] == [each.codec for each in new.tracks]:
        tracks = tuple(
            replace(was, properties=_joined(was.properties, now.properties))
            for was, now in zip(tracks, new.tracks, strict=True)
        )
    properties = _joined(
        tuple(each for each in old.properties if each not in wrong), new.properties
    )
    kept = replace(old, properties=properties, inhibitors=inhibitors, tracks=tracks)
    return kept + new, tuple(notes)


def corrected_members(old: tuple[File, ...], new: tuple[File, ...]) -> tuple[File, ...]:
    """A member keeps its IRI if its bytes are the same, whatever its name was taken to be."""
    algorithm = min((kind for each in old for kind in each.algorithms), default=None)

    def digest(member: File) -> str:
        return next((each.value for each in member.fixities if each.algorithm is algorithm), "")

    unused: dict[str, deque[File]] = defaultdict(deque)
    for each in old:
        unused[digest(each)].append(each)
    members = []
    for now in new:
        was = unused[digest(now)].popleft() if unused[digest(now)] else now
        inner = corrected_members(was.members, now.members) if was is not now else now.members
        members.append(replace(was, original_name=now.original_name, members=inner))
    # An empty one that is found no more was a folder.
    return (*members, *(each for left in unused.values() for each in left if each.size))


def _joined(old: tuple[Property, ...], new: tuple[Property, ...]) -> tuple[Property, ...]:
    names = {each.name for each in new}
    return tuple(sorted({*new, *(each for each in old if each.name not in names)}))
