"""Leave the page cache as a reading found it, so that a scan does not push out the host's work."""

import contextlib
import ctypes
import mmap
import os
import time
from itertools import groupby

from premisagent.model.facts import Stat
from premisagent.model.times import SECOND

_SPAN = 8 << 20
"""A file counts as cached, or not, in pieces of this size."""
_SPANS_AHEAD = 16
"""Further than the kernel reads ahead, or a reading would find what it brought in itself."""
_MAY_BE_UNWRITTEN = 60 * SECOND

_libc = ctypes.CDLL(None)
_libc.mmap.restype = ctypes.c_void_p
_libc.mmap.argtypes = (ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_int64)
_libc.mincore.argtypes = (ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p)
_libc.munmap.argtypes = (ctypes.c_void_p, ctypes.c_size_t)
_MAP_FAILED = ctypes.c_void_p(-1).value


class PageCacheUse:
    """What reading one open file brings into the cache."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._size = self._read = self._dropped = 0
        self._was_cached = bytearray()
        self._can_tell = False

    def drop(self) -> None:
        """Take out of the cache all that was not there before."""
        # From the start again, since engines and extractors go back to places of their own.
        start = 0
        for cached, run in groupby(self._was_cached):
            length = sum(_SPAN for _ in run)
            if not cached:
                self._advise(start, length)
            start += length

    def begin(self, stat: Stat, uncached: bool) -> None:
        """Prepare for a reading from the start; an uncached one must come from the storage."""
        self._size, self._read, self._dropped = stat.size, 0, 0
        self._was_cached.clear()
        self._can_tell = False
        if uncached:
            if time.time_ns() - stat.ctime < _MAY_BE_UNWRITTEN:
                with contextlib.suppress(OSError):  # the cache gives up only pages that are on disk
                    os.fdatasync(self._descriptor)
            self._advise(0, 0)
        else:
            # To those who may not write a file, the kernel says that every page is cached.
            own = os.geteuid() in (0, stat.access.uid)
            self._can_tell = own or not self._is_cached(self._size + _SPAN * _SPANS_AHEAD)
        self._look_ahead()
        if self._size > _SPAN:
            self._advise(0, 0, os.POSIX_FADV_SEQUENTIAL)

    def fetch_start(self) -> None:
        """After `begin`, have the kernel start on the first span, without waiting for it."""
        if self._was_cached and not self._was_cached[0]:
            self._advise(0, min(self._size, _SPAN), os.POSIX_FADV_WILLNEED)

    def advance(self, count: int, *, hold: bool = False) -> None:
        """Count bytes as read, and drop them unless they are to be held for a second reader."""
        self._read += count
        if self._read < _SPAN:
            return
        self._look_ahead()
        while not hold and self._dropped < min(self._read, self._size) // _SPAN:
            if not self._was_cached[self._dropped]:
                self._advise(self._dropped * _SPAN, _SPAN)
            self._dropped += 1

    def _look_ahead(self) -> None:
        horizon = min(self._size, self._read + _SPAN * _SPANS_AHEAD)
        while (start := len(self._was_cached) * _SPAN) < horizon:
            middle = (start + min(start + _SPAN, self._size)) // 2
            self._was_cached.append(self._can_tell and self._is_cached(middle))

    def _is_cached(self, offset: int) -> bool:
        page, answer = mmap.PAGESIZE, ctypes.c_char()
        start = offset - offset % page
        address = _libc.mmap(None, page, mmap.PROT_READ, mmap.MAP_SHARED, self._descriptor, start)
        if address == _MAP_FAILED:
            return False
        _libc.mincore(address, page, ctypes.byref(answer))
        _libc.munmap(address, page)
        return bool(answer.value[0] & 1)

    def _advise(self, start: int, length: int, advice: int = os.POSIX_FADV_DONTNEED) -> None:
        with contextlib.suppress(OSError):  # advice that a file system need not take
            os.posix_fadvise(self._descriptor, start, length, advice)
