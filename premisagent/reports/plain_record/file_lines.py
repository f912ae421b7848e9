"""What a record says of a file's format, size, digests and content, a line for each."""

from collections.abc import Iterator
from dataclasses import dataclass

from premisagent.model import bucket_paths
from premisagent.model.format_plan import FormatPlan
from premisagent.model.quantities import counted, size_in_words
from premisagent.model.record import File, Fixity
from premisagent.reports.plain_record.rights_and_relations import Line
from premisagent.reports.plain_record.words import (
    clock,
    format_in_words,
    name_and_value,
    property_in_words,
)


@dataclass(frozen=True, slots=True)
class PlainMember:
    path: str
    size: int | None
    format: str


@dataclass(frozen=True, slots=True)
class PlainFile:
    size: int | None
    modified: str | None
    fixities: tuple[Fixity, ...]
    description: tuple[Line, ...]
    properties: tuple[Line, ...]
    members: tuple[PlainMember, ...]


def plain_file(file: File, plan: FormatPlan) -> PlainFile:
    lines = (tuple(_description(file, plan)), tuple(_properties(file)), tuple(_members(file, "")))
    return PlainFile(file.size, file.modified, file.fixities, *lines)


def _description(file: File, plan: FormatPlan) -> Iterator[Line]:
    for each in file.formats:
        yield Line("Format", format_in_words(each))
        if advice := plan.get(each.puid):
            dispute = ("the plan's rows for this format disagree",) * advice.is_disputed
            yield Line("Risk", "; ".join(filter(None, (advice.risk, advice.action))), dispute)
    if file.mime:
        yield Line("MIME type", file.mime)
    if file.size is not None:
        exact = f" ({counted(file.size, 'byte')})" if file.size >= 1000 else ""
        yield Line("Size", size_in_words(file.size) + exact)
    if file.modified:
        yield Line("Modified", clock(file.modified))
    yield Line("Original name", file.original_name)
    if file.location and (version := bucket_paths.version_in(file.location.uri)):
        yield Line("Version id", version)
    yield Line("Identifier", file.iri)


def _properties(file: File) -> Iterator[Line]:
    traits = file.traits
    for application in traits.applications:
        version = "" if application.version in application.label else f" {application.version}"
        yield Line("Made with", application.label + version)
    if traits.created:
        yield Line("Made", clock(traits.created))
    for inhibitor in traits.inhibitors:
        yield Line("Locked", inhibitor.note or ", ".join(inhibitor.inhibits))
    for name, value in map(name_and_value, traits.properties):
        yield Line("Properties", value, kind=name.replace("java script", "JavaScript"))
    for track in traits.tracks:
        yield Line("Track", track.codec, tuple(map(property_in_words, track.properties)))


def _members(container: File, prefix: str) -> Iterator[PlainMember]:
    for member in container.members:
        path = prefix + member.original_name
        yield PlainMember(path, member.size, ", ".join(map(format_in_words, member.formats)))
        yield from _members(member, path + "/")
