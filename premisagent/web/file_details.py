"""What a record says of a file's format, size, digests and content, as rows for its page."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from premisagent.model.format_plan import FormatPlan
from premisagent.model.quantities import counted, size_in_words
from premisagent.model.record import File, Record
from premisagent.reports.plain_record.lines import Line
from premisagent.reports.plain_record.words import (
    clock,
    format_in_words,
    name_and_value,
    property_in_words,
)
from premisagent.store.queries.statistics import FirstRows

_MOST_MEMBERS = 200
_LONGEST_LABEL = 30


@dataclass(frozen=True)
class Member:
    path: str
    size: int | None
    format: str


@dataclass(frozen=True)
class Details:
    file: File
    description: list[Line]
    properties: list[Line]
    members: FirstRows[Member]
    earlier: tuple[File, ...]


def details_of(record: Record, plan: FormatPlan) -> Details:
    file, members = record.file, list(_members(record.file, ""))
    return Details(
        file,
        list(_description(file, plan)),
        list(_properties(file)),
        FirstRows(members[:_MOST_MEMBERS], len(members)),
        tuple(record.earlier),
    )


def by_basis(right: Line) -> Line:
    """Under the heading "Rights", a line is better labelled "Copyright" or "Licence"."""
    basis, _, rest = right.text.partition(": ")
    is_basis = rest and len(basis) < _LONGEST_LABEL
    return replace(right, label=basis[:1].upper() + basis[1:], text=rest) if is_basis else right


def _description(file: File, plan: FormatPlan) -> Iterator[Line]:
    for each in file.formats:
        yield Line("Format", format_in_words(each))
        if advice := plan.get(each.puid):
            dispute = ("The plan's rows for this format disagree.",) * advice.is_disputed
            yield Line("Risk", "; ".join(filter(None, (advice.risk, advice.action))), dispute)
    if file.mime:
        yield Line("MIME type", file.mime)
    if file.size is not None:
        exact = f" ({counted(file.size, 'byte')})" if file.size >= 1000 else ""
        yield Line("Size", size_in_words(file.size) + exact)
    if file.modified:
        yield Line("Modified", clock(file.modified))
    yield Line("Original name", file.original_name)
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
        yield Line(name.capitalize().replace("java script", "JavaScript"), value)
    for track in traits.tracks:
        yield Line("Track", track.codec, tuple(map(property_in_words, track.properties)))


def _members(container: File, prefix: str) -> Iterator[Member]:
    for member in container.members:
        path = prefix + member.original_name
        yield Member(path, member.size, ", ".join(map(format_in_words, member.formats)))
        yield from _members(member, path + "/")
