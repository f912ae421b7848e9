"""A file object over an open file's `read`, for a parser where no descriptor has all the bytes."""

import errno
import io
import os
from typing import TYPE_CHECKING, BinaryIO

from premisagent.storage.interface import OpenFile

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_READ_AHEAD = 256 << 10


def ranged_reader(file: OpenFile, size: int) -> BinaryIO:
    return io.BufferedReader(_Ranges(file, size), _READ_AHEAD)


class _Ranges(io.RawIOBase):
    def __init__(self, file: OpenFile, size: int) -> None:
        self._file, self._size, self._position = file, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        room = memoryview(buffer).cast("B")
        data = self._file.read(len(room), self._position)
        room[: len(data)] = data
        self._position += len(data)
        return len(data)
