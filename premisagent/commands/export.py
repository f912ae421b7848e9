"""Write a collection's records in another format."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from premisagent.commands.status import open_for_reading
from premisagent.model import paths
from premisagent.model.algorithms import Algorithm, ranked
from premisagent.model.errors import UsageError
from premisagent.model.export_formats import RDF_FORMATS, ExportFormat
from premisagent.model.file_filter import FileFilter
from premisagent.model.quantities import counted
from premisagent.model.record import Dialect
from premisagent.model.settings import Options
from premisagent.model.standing import ListedState
from premisagent.reports.export import checksum_lists, spreadsheets
from premisagent.reports.export.premis_xml.document import write_premis_xml
from premisagent.reports.export.rdf import write_graph
from premisagent.reports.file_with_record import Item
from premisagent.reports.list_and_count import Standings
from premisagent.reports.verdict import OpenCollection
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.output_file import output_to, refuse_to_overwrite


@dataclass(frozen=True, kw_only=True)
class Export:
    format: ExportFormat
    files: FileFilter
    since: str = ""
    output: str | None = None
    dialect: Dialect | None = None


def export(
    path: PathLike, options: Options, wanted: Export, warn: Callable[[str], None]
) -> list[str]:
    """Write the export, and return what makes it incomplete."""
    name = wanted.format.name
    with open_for_reading(path, options) as opened:
        collection, catalog, scope = opened.collection, opened.catalog, opened.scope
        if wanted.files.states or name == "csv":  # for which a few files have to be looked at
            standings = opened.verdict().standings
            _warn_of_unproven(standings, wanted.files.states, warn)
        else:
            standings = Standings(catalog, scope)
        refuse_to_overwrite(collection, catalog, wanted.output)
        gaps = opened.gaps()
        items = _items(opened, standings, wanted, gaps)
        algorithms = ranked({*collection.settings.algorithms, *catalog.key_algorithms()})
        with output_to(wanted.output) as out:
            if name in RDF_FORMATS:
                write_graph(items, name, wanted.dialect, out)
            elif name == "premis-xml":
                write_premis_xml(_at_least_one(items), out)
            elif name == "csv":
                columns = (wanted.format.algorithm,) if wanted.format.algorithm else algorithms
                spreadsheets.write_csv(items, collection, columns, out)
            else:
                gaps.extend(_write_list(items, collection, scope, algorithms, wanted.format, out))
    return gaps


def _warn_of_unproven(
    standings: Standings, states: tuple[ListedState, ...], warn: Callable[[str], None]
) -> None:
    """Say how many files `--state ok` leaves out only because no check of them counts."""
    for state in (ListedState.UNCHECKED, ListedState.OVERDUE) if ListedState.OK in states else ():
        if state not in states and (files := standings.count(standings.scope).of(fixity=state)):
            warn(f"{counted(files, f'{state} file')} left out; --state {state} would add that")


def _items(
    opened: OpenCollection, standings: Standings, wanted: Export, gaps: list[str]
) -> Iterator[Item]:
    """Yield what `list` would. A file without a record is wanted only if its state is named."""
    name, chosen, left_out = wanted.format.name, wanted.files, 0
    if name in (*RDF_FORMATS, "premis-xml") and not chosen.states:
        chosen = replace(chosen, states=tuple(ListedState))  # a history has the forgotten too
    for file in standings.files(chosen):
        item = Item(file, file.entry or Entry(*file.position, file.state), opened)
        if file.entry:
            if not wanted.since or item.has_news_since(wanted.since):
                yield item
        elif wanted.files.states and not wanted.since:
            if name == "csv":
                yield item
            else:
                left_out += 1
    if left_out:
        gaps.append(f"{counted(left_out, 'file')} left out, for want of a record")


def _at_least_one(items: Iterator[Item]) -> Iterable[Item]:
    first = next(items, None)
    if first is None:
        raise UsageError("no file is selected, and PREMIS XML needs at least one object")
    return itertools.chain([first], items)


def _write_list(
    items: Iterable[Item],
    collection: Collection,
    scope: bytes,
    algorithms: tuple[Algorithm, ...],
    wanted: ExportFormat,
    out: BinaryIO,
) -> list[str]:
    usual = [*collection.settings.algorithms, *algorithms]
    if wanted.name == "hashdeep":
        usual = [
            each
            for each in (wanted.algorithm, *usual)
            if each in checksum_lists.HASHDEEP_ALGORITHMS
        ]
        if not usual or wanted.algorithm not in (None, usual[0]):
            raise UsageError("hashdeep takes sha256, sha1 or md5")
    algorithm, left_out = wanted.algorithm or usual[0], checksum_lists.LeftOut()
    seen = itertools.count()
    items = (item for item, _ in zip(items, seen, strict=False))
    if wanted.name == "droid-csv":
        spreadsheets.write_droid(items, collection.root, algorithm, out)
    elif wanted.name == "hashdeep":
        left_out = checksum_lists.write_hashdeep(items, algorithm, out)
    elif wanted.name == "bagit-manifest":
        is_bag = packages.is_bag(packages.markers_in(collection.storage, scope))
        payload = paths.join(scope, b"data") if is_bag else scope
        left_out = checksum_lists.write_bag_manifest(items, algorithm, payload, out)
    else:
        left_out = checksum_lists.write_sums(items, algorithm, out)
    if left_out and left_out.total() == next(seen):
        raise UsageError(f"nothing can be listed: {next(iter(left_out))}")
    return [f"{counted(count, 'file')} left out: {why}" for why, count in left_out.items()]
