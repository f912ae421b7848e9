"""Read POSIX access control lists, and give a sidecar the permissions of its file.

With a list, the group bits of a mode are only a mask, and say nothing of what the group may do.
"""

import contextlib
import os
import struct

from premisagent.model.facts import Access
from premisagent.model.paths import split
from premisagent.storage.descriptors import closing
from premisagent.storage.local import no_follow

ATTRIBUTE = no_follow.ACL_ATTRIBUTE
_VERSION, _ENTRY = struct.pack("<I", 2), struct.Struct("<HHI")
_OWNER, _USER, _OWN_GROUP, _GROUP, _MASK, _OTHER = 1, 2, 4, 8, 16, 32
_NO_ID, _READ = 0xFFFFFFFF, 4


def of_open_file(descriptor: int, status: os.stat_result) -> bytes:
    """Return nothing if there is none, or if the mode leaves it nothing to give."""
    if not status.st_mode & 0o066:
        return b""
    try:
        return os.getxattr(descriptor, ATTRIBUTE)
    except OSError:  # a file system that has none says so without asking its server
        return b""


def at(root: bytes, path: bytes) -> bytes:
    """The file is not opened, which could recall it from tape."""
    folder, name = split(path)
    try:
        with closing(no_follow.open_folder(root, folder)) as parent:
            where = b"/proc/self/fd/%d/%s" % (parent, name or b".")
            return os.getxattr(where, ATTRIBUTE, follow_symlinks=False)
    except OSError:
        return b""


def for_copy(access: Access, mode: int, *, same_group: bool) -> bytes:
    """Return the list for a file that is to have `mode`, and no readers that `access` lacks."""
    entries = _entries(access.acl)
    if not same_group:  # the group that was meant is named, and the copy's own gets nothing
        meant = entries.get((_GROUP, access.gid), 0) | entries[_OWN_GROUP, _NO_ID]
        entries |= {(_GROUP, access.gid): meant, (_OWN_GROUP, _NO_ID): 0}
    by_mode = {_OWNER: mode >> 6, _MASK: mode >> 3, _OTHER: mode}
    entries |= {(tag, _NO_ID): bits & 7 for tag, bits in by_mode.items()}
    return _VERSION + b"".join(
        _ENTRY.pack(tag, bits, who) for (tag, who), bits in sorted(entries.items())
    )


def mode_without(acl: bytes, mode: int) -> int:
    """Return the mode that lets in nobody whom the list keeps out."""
    group = others = 7
    for (tag, _), bits in _entries(acl).items():
        if tag in (_USER, _OWN_GROUP):
            group &= bits
        if tag in (_USER, _GROUP):
            others &= bits & mode >> 3
    return mode & (~0o077 | group << 3 | others)


def lets_more_read(copy: Access, model: Access) -> bool:
    """Tell whether someone other than their owners may read the one and not the other."""
    (ours, anyone_ours), (theirs, anyone_theirs) = _readers(copy), _readers(model)
    if anyone_ours and not anyone_theirs:
        return True
    nobody_is_kept_out = anyone_theirs and all(theirs.values())
    return not nobody_is_kept_out and any(
        ours.get(who, anyone_ours) and not theirs.get(who, False) for who in ours | theirs
    )


def _readers(access: Access) -> tuple[dict[tuple[int, int], bool], bool]:
    """Return whether each user and group that is named may read, and whether all others may."""
    group = (_GROUP, access.gid)
    entries = _entries(access.acl) or {(_OWN_GROUP, _NO_ID): 7}
    entries[group] = entries.get(group, 0) | entries[_OWN_GROUP, _NO_ID]
    named = {
        who: bool(bits & access.mode >> 3 & _READ)
        for who, bits in entries.items()
        if who[0] in (_USER, _GROUP)
    }
    return named, bool(access.mode & _READ)


def _entries(acl: bytes | None) -> dict[tuple[int, int], int]:
    return {
        (tag, who if tag in (_USER, _GROUP) else _NO_ID): bits
        for tag, bits, who in _ENTRY.iter_unpack((acl or b"")[len(_VERSION) :])
    }


def share(descriptor: int, access: Access) -> None:
    """Give a new file the owner, group, mode and ACL of `access`, or else a narrower audience."""
    mode, own = access.mode & 0o7777, os.fstat(descriptor)
    uid = access.uid if own.st_uid == 0 else own.st_uid
    same_group = own.st_gid == access.gid
    if own.st_uid != uid or not same_group:
        with contextlib.suppress(OSError):
            os.fchown(descriptor, uid, access.gid)
        # Some mounts say yes, and do nothing.
        same_group = same_group or os.fstat(descriptor).st_gid == access.gid
    if access.acl:
        try:
            its_acl = for_copy(access, mode, same_group=same_group)
            os.setxattr(descriptor, ATTRIBUTE, its_acl)
        except OSError:
            mode = mode_without(access.acl, mode)
        else:
            set_mode(descriptor, mode)
            return
    if not same_group:
        # Either group may have members that the other lacks, so all get what both would.
        common = mode >> 3 & mode & 0o7
        mode = mode & ~0o077 | common << 3 | common
    if access.acl is not None and mode >> 3 & ~mode & 0o6:
        with contextlib.suppress(OSError):  # the group bits would let in all whom its folder names
            os.removexattr(descriptor, ATTRIBUTE)
    set_mode(descriptor, mode)


def set_mode(descriptor: int, mode: int) -> None:
    """FAT, SMB and many FUSE mounts choose the mode, and each refuses in its own way."""
    with contextlib.suppress(OSError):
        os.fchmod(descriptor, mode)
