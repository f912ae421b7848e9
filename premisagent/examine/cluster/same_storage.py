"""Prove that another host has the very storage that this one has, without writing to it.

Nothing in a file or its stat can show that, as a snapshot has the same bytes, times and inode
numbers. So one file of each file system serves as a probe. Either both hosts have it from the same
export of the same server, or the other host sees a lock that this one holds on it.
"""

import contextlib
import fcntl
import os
import re
import secrets
import struct
from dataclasses import dataclass
from pathlib import Path

from premisagent.model import paths
from premisagent.storage.descriptors import closing
from premisagent.storage.local import no_follow
from premisagent.storage.local.mounts import unescaped

_FLOCK = struct.Struct("hhqqi4x")
# Far beyond the end of any file, as SMB enforces locks on those who write.
_FIRST_LOCK_OFFSET = 1 << 61
# The source of these mounts names a server. They cannot rely on locks: an NFS client that holds a
# delegation keeps its read locks to itself.
_NETWORK_TYPES = {
    b"nfs": b"nfs",
    b"nfs4": b"nfs",
    b"cifs": b"smb",
    b"smb3": b"smb",
    b"ceph": b"ceph",
    b"lustre": b"lustre",
    b"fuse.glusterfs": b"gluster",
}
_THIS_HOST = re.compile(rb"(//)?(localhost|127\.|\[?::1\b|0@lo)", re.IGNORECASE)
_SELECTS_CONTENT = (b"snapshot=", b"mds_namespace=", b"fs=")


@dataclass(frozen=True)
class ProbeFile:
    root: bytes
    path: bytes
    lock_offset: int
    """The offset of the one byte that the coordinator has locked."""
    export: bytes | None

    def device_here(self) -> int | None:
        """Return this host's number for the probe's file system, or None if it has a copy."""
        with closing(no_follow.open_file(self.root, self.path)) as descriptor:
            if self.export is None or self.export != _export(descriptor, self.root, self.path):
                # A lock on the whole of a copy would cover that byte too, and the byte after it.
                locked = _is_locked(descriptor, self.lock_offset)
                if not locked or _is_locked(descriptor, self.lock_offset + 1):
                    return None
            return os.fstat(descriptor).st_dev


class ProbeFiles:
    """The coordinator's side, which keeps each probe file open and locked."""

    def __init__(self) -> None:
        self._held: dict[int, tuple[ProbeFile, int]] = {}

    def close(self) -> None:
        while self._held:
            os.close(self._held.popitem()[1][1])

    def for_device(self, device: int, root: bytes, candidate: bytes) -> ProbeFile | None:
        """Return the device's probe file; if it has none, the candidate, if that can be one."""
        if device in self._held:
            probe = self._held[device][0]
            if self.is_valid(device, probe):
                return probe
            os.close(self._held.pop(device)[1])
        try:
            descriptor = no_follow.open_file(root, candidate)
        except OSError:
            return None
        lock_offset = _FIRST_LOCK_OFFSET + 2 * secrets.randbits(59)
        # Without locks there is still the export, or else the worker says what is lacking.
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _one_byte(fcntl.F_RDLCK, lock_offset))
        probe = ProbeFile(root, candidate, lock_offset, _export(descriptor, root, candidate))
        self._held[device] = (probe, descriptor)
        return probe if self.is_valid(device, probe) else None

    def is_valid(self, device: int, probe: ProbeFile) -> bool:
        """Tell whether a probe file is still at its path, with no other lock to hide ours."""
        held, descriptor = self._held.get(device, (None, -1))
        if held != probe:
            return False
        try:
            with closing(no_follow.open_file(probe.root, probe.path)) as again:
                there = os.fstat(again)
            same = there.st_dev == device and os.path.samestat(there, os.fstat(descriptor))
        except OSError:
            return False
        return same and not _is_locked(descriptor, probe.lock_offset + 1)


def export_of(mount: bytes, path: bytes) -> bytes | None:
    """Return a path as its file server knows it, given its line of /proc/self/mountinfo."""
    before, _, after = mount.partition(b" - ")
    kind, source, options = map(unescaped, after.split(b" ")[:3])
    top, point = map(unescaped, before.split(b" ")[3:5])
    below = paths.relative(path, point)
    if kind not in _NETWORK_TYPES or _THIS_HOST.match(source) or below is None:
        return None
    steps = filter(None, b"/".join((source, top, below)).split(b"/"))
    chosen = sorted(each for each in options.split(b",") if each.startswith(_SELECTS_CONTENT))
    return b"\0".join((_NETWORK_TYPES[kind], b"/".join(steps), *chosen))


def _export(descriptor: int, root: bytes, path: bytes) -> bytes | None:
    about = Path(f"/proc/self/fdinfo/{descriptor}").read_bytes()
    if number := re.search(rb"mnt_id:\s*(\d+)", about):
        for line in Path("/proc/self/mountinfo").read_bytes().split(b"\n"):
            if line.startswith(number[1] + b" "):
                return export_of(line, paths.absolute(root, path))
    return None


def _one_byte(kind: int, offset: int) -> bytes:
    return _FLOCK.pack(kind, os.SEEK_SET, offset, 1, 0)


def _is_locked(descriptor: int, offset: int) -> bool:
    try:
        found = fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, _one_byte(fcntl.F_WRLCK, offset))
    except OSError:
        return False
    return bool(_FLOCK.unpack(found)[0] != fcntl.F_UNLCK)
