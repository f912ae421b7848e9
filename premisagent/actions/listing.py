"""What is in one folder, in a form small enough for a folder of any likely size."""

import os
import stat
from dataclasses import dataclass, field

from premisagent.disk import paths
from premisagent.model.facts import stamp_of


@dataclass(frozen=True, slots=True)
class Listing:
    files: dict[bytes, str] = field(default_factory=dict)
    """The stamps of the regular files."""
    others: dict[bytes, int] = field(default_factory=dict)
    """The type of all else, as `stat.S_IFMT` gives it."""
    errors: dict[bytes, OSError] = field(default_factory=dict)
    """What could not be looked at."""

    def __contains__(self, name: object) -> bool:
        return name in self.files or name in self.others

    @property
    def names(self) -> list[bytes]:
        return [*self.files, *self.others]

    @property
    def folders(self) -> set[bytes]:
        return {name for name, kind in self.others.items() if kind == stat.S_IFDIR}


def list_folder(base: bytes, folder: bytes, only: tuple[bytes, ...] | None = None) -> Listing:
    """An absent folder is empty."""
    listing = Listing()
    try:
        descriptor = paths.open_folder(base, folder)
    except OSError as error:
        if error.errno in paths.ABSENT:
            return listing
        raise
    files, lstat, is_regular = listing.files, os.lstat, stat.S_ISREG
    with paths.closing(descriptor):
        for name in only or paths.names_in(descriptor):
            try:
                status = lstat(name, dir_fd=descriptor)
            except FileNotFoundError:
                continue
            except OSError as error:
                listing.errors[name] = error
                continue
            if is_regular(status.st_mode):
                files[name] = stamp_of(status)
            else:
                listing.others[name] = stat.S_IFMT(status.st_mode)
    return listing
