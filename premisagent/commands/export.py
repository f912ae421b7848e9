"""Write a collection's records in another format."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

from premisagent.model import paths
from premisagent.model.algorithms import Algorithm, ranked
from premisagent.model.errors import UsageError
from premisagent.model.export_formats import RDF_FORMATS, ExportFormat
from premisagent.model.quantities import counted
from premisagent.model.record import Dialect
from premisagent.model.settings import Options
from premisagent.reports.export import checksum_lists, spreadsheets
from premisagent.reports.export.premis_xml.document import write_premis_xml
from premisagent.reports.export.rdf import write_graph
from premisagent.reports.listing import Listing
from premisagent.reports.selection import Filter, Item, select
from premisagent.reports.verdict import verdict_on
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike, locate_catalog
from premisagent.store.records.output_file import output_to, refuse_to_overwrite


@dataclass(frozen=True, kw_only=True)
class Export:
    format: ExportFormat
    records: Filter
    output: str | None = None
    dialect: Dialect | None = None


def export(path: PathLike, options: Options, wanted: Export) -> list[str]:
    """Return what makes the export incomplete."""
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        listing = None
        if wanted.format.name == "csv":
            verdict = verdict_on(collection, catalog, scope, options.stale_after)
            listing = Listing(catalog, scope, verdict)
        catalog.freeze()
        refuse_to_overwrite(collection, catalog, wanted.output)
        if next(catalog.under(scope), None) is None:
            raise UsageError("nothing there has a record; run `premisagent scan`")
        items = select(collection, catalog, scope, wanted.records)
        gaps = [] if run_history.has_covered(catalog, scope) else [run_history.NOT_COVERED]
        with output_to(wanted.output) as out:
            if wanted.format.name in RDF_FORMATS:
                write_graph(items, wanted.format.name, wanted.dialect, out)
            elif wanted.format.name == "premis-xml":
                write_premis_xml(_at_least_one(items), out)
            else:
                algorithms = ranked({*collection.settings.algorithms, *catalog.key_algorithms()})
                kept = (i for i in items if not i.entry.forgotten or wanted.records.states)
                if listing:
                    columns = (wanted.format.algorithm,) if wanted.format.algorithm else algorithms
                    spreadsheets.write_csv(kept, collection, listing, columns, out)
                else:
                    gaps += _write_list(kept, collection, scope, algorithms, wanted.format, out)
    return gaps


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
