"""Which file systems are mounted where."""

import re
from pathlib import Path

from premisagent.model.paths import relative

_ESCAPE = re.compile(rb"\\([0-7]{3})")
_MAKES_UP_INODES = re.compile(r"fuse|vfat|msdos|exfat|cifs|smb|vboxsf|9p|virtiofs")
_LOCAL = frozenset({"btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"})
_ON_THIS_HOST = _LOCAL | {
    *("bcachefs", "erofs", "exfat", "hfsplus", "iso9660", "jfs", "msdos", "nilfs2", "ntfs"),
    *("ntfs3", "ramfs", "reiserfs", "squashfs", "udf", "vfat"),
}


def unescaped(field: bytes) -> bytes:
    """Undo the octal escapes in a field of /proc/self/mountinfo."""
    return _ESCAPE.sub(lambda found: bytes([int(found[1], 8)]), field)


class Mounts:
    """The mount table at one moment."""

    def __init__(self) -> None:
        self.kinds: dict[bytes, str] = {}
        for line in Path("/proc/self/mountinfo").read_bytes().splitlines():
            before, _, after = line.partition(b" - ")
            point = unescaped(before.split(b" ")[4])
            self.kinds[point] = after.split(b" ")[0].decode(errors="replace")

    def kind_of(self, path: bytes) -> str:
        holders = [point for point in self.kinds if relative(path, point) is not None]
        return self.kinds[max(holders, key=len)] if holders else "unknown"

    def kinds_under(self, root: bytes) -> set[str]:
        below = {kind for point, kind in self.kinds.items() if relative(point, root) is not None}
        return below | {self.kind_of(root)}

    def remote_under(self, root: bytes) -> set[str]:
        """Return the kinds of file system there that may change without this kernel's knowing."""
        return self.kinds_under(root) - _ON_THIS_HOST

    def keeps_inodes(self, root: bytes) -> bool:
        return not any(map(_MAKES_UP_INODES.match, self.kinds_under(root)))

    def all_local(self, root: bytes) -> bool:
        """Tell whether syncfs and leases mean what they say there; on FUSE and SMB they do not."""
        return self.kinds_under(root) <= _LOCAL
