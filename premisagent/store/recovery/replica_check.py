"""Tell whether a catalog's checks were made on the storage that it is now with.

Nothing in the state folder can say so, since a replica gets a copy of all that is in it. The files
can: a copy has another inode, birth time and ctime than the file that was read, while renaming or
remounting a root leaves at least one of those as it was.
"""

from collections import Counter
from enum import Enum, auto

from premisagent.model.facts import stamp_parts
from premisagent.model.times import same_mtime
from premisagent.storage.cached_listings import CachedListings
from premisagent.storage.interface import Listing
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.queries.count_rows import has_checked_files

_SAMPLE = 9


class Sample(Enum):
    """What is at the paths of a few of the files that count as checked."""

    SAME = auto()
    COPIES = auto()
    """Most are not the files that were read, although they have their sizes and times."""
    REPLACED = auto()
    """Most are not the files that were read, and do not look it."""
    ABSENT = auto()


def is_same_file(collection: Collection, path: bytes, now: str, then: str | None) -> bool:
    """Tell from two stamps whether the file at `path` is the very one that was read."""
    if then is None:
        return False
    (inode, _, _, ctime), (old_inode, _, old_mtime, old_ctime) = map(stamp_parts, (now, then))
    # FAT and its kin give the mtime as the ctime, and a copy keeps that.
    if ctime == old_ctime and (old_ctime != old_mtime or not collection.is_a_copy):
        return True
    if inode != old_inode:
        return False
    born = collection.storage.born(path)  # inode numbers are used again, and on other disks
    if born is None:
        return collection.storage.keeps_inodes() and not collection.is_a_copy
    return born <= old_ctime


def sample_checked_files(collection: Collection, catalog: Catalog, scope: bytes) -> Sample:
    """Take the stat of a few files. Raise OSError if the whole storage does not answer."""
    if not has_checked_files(catalog, scope):  # which spares a search through all rows
        return Sample.SAME
    seen = Counter[Sample]()
    for entry in catalog.some_checked(scope, _SAMPLE):
        try:
            seen[_what_is_there(collection, entry)] += 1
        except OSError:
            if not collection.capabilities.errors_are_per_file:
                raise
        if seen[Sample.SAME] > _SAMPLE // 2:
            break
    if seen[Sample.COPIES] + seen[Sample.REPLACED] > seen[Sample.SAME]:
        return max(Sample.COPIES, Sample.REPLACED, key=seen.__getitem__)
    return Sample.ABSENT if seen[Sample.ABSENT] and not seen[Sample.SAME] else Sample.SAME


def drop_checks_made_elsewhere(collection: Collection, catalog: Catalog) -> None:
    """Make each file that is not the one that was read count as never checked.

    Raise OSError if a bucket does not answer.
    """
    listed = CachedListings(collection.storage)
    with catalog.transaction():
        kept = dropped = 0
        for entry in catalog.paged(b""):
            if entry.checked_at is None:
                continue
            try:
                found = _what_is_there(collection, entry, listed.listing(entry.folder))
            except OSError:
                if not collection.capabilities.errors_are_per_file:
                    raise
                continue
            if found is Sample.SAME:
                kept += 1
            else:
                dropped += 1
                catalog.drop_check(entry)
        if dropped > kept:  # the other storage's scans say nothing of what is on this one
            run_history.uncover_all(catalog)


def _what_is_there(collection: Collection, entry: Entry, listing: Listing | None = None) -> Sample:
    if listing is None:
        now = collection.storage.stat(entry.path)
        stamp = now.stamp if now and now.is_file else None
    else:
        stamp = listing.files.get(entry.name)
    if not stamp:
        return Sample.ABSENT
    if is_same_file(collection, entry.path, stamp, entry.stamp):
        return Sample.SAME
    (_, size, mtime, _), (_, old_size, old_mtime, _) = map(
        stamp_parts, (stamp, entry.stamp or stamp)
    )
    is_copy = size == old_size and same_mtime(old_mtime, mtime)
    return Sample.COPIES if is_copy else Sample.REPLACED
