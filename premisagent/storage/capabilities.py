"""What a storage can do. Callers ask this, and never which kind of storage they have."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    is_mounted: bool
    """Its root is a path on this host, with owners, mount points, inotify and the `os` calls."""
    can_be_written: bool
    """`repair` may replace a file, and a sidecar may be kept beside one."""
    is_metered: bool
    """Each request and each byte may cost money, so none is made twice, or in a dry run."""
    listing_has_stats: bool
    """A listing comes in one piece, and is as good as a fresh stat of each file in it."""
    has_folders: bool
    """A folder is a thing of its own, and not just the start of its files' names."""
    has_versions: bool
    """An open file may name the version of it that is being read."""
    recalls_stubs: bool
    """Opening a stub fetches its content. Otherwise someone has to restore it first."""
    errors_are_per_file: bool
    """An error says something of one file. Otherwise it may pass, or hold for all of them."""


FILE_SYSTEM = Capabilities(
    is_mounted=True,
    can_be_written=True,
    is_metered=False,
    listing_has_stats=False,
    has_folders=True,
    has_versions=False,
    recalls_stubs=True,
    errors_are_per_file=True,
)
OBJECT_STORE = Capabilities(
    is_mounted=False,
    can_be_written=False,
    is_metered=True,
    listing_has_stats=True,
    has_folders=False,
    has_versions=True,
    recalls_stubs=False,
    errors_are_per_file=False,
)
