"""Keep a bounded copy of an object as it streams past, for engines that seek."""

import os
import shutil
import tempfile

from premisagent.model.errors import UsageError, reason
from premisagent.model.quantities import parse_size
from premisagent.storage.interface import ENDS

LIMIT_VARIABLE = "PREMISAGENT_SPOOL_LIMIT"
_DEFAULT_LIMIT = "2GiB"


def spool_limit() -> int:
    try:
        return parse_size(os.environ.get(LIMIT_VARIABLE) or _DEFAULT_LIMIT)
    except UsageError as error:
        raise UsageError(f"{LIMIT_VARIABLE}: {error}") from None


class Spool:
    """A temporary file without a name. Over the limit, it has a hole between the object's ends."""

    def __init__(self, size: int) -> None:
        self._size = size
        room = min(spool_limit(), shutil.disk_usage(tempfile.gettempdir()).free // 2)
        self.has_only_ends = size > max(room, 2 * ENDS)
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (it lives until `close`)

    def write(self, chunk: bytes, offset: int) -> None:
        if self.has_only_ends and offset >= ENDS and offset + len(chunk) <= self._size - ENDS:
            return
        try:
            done = 0
            while done < len(chunk):
                done += os.pwrite(self._file.fileno(), memoryview(chunk)[done:], offset + done)
        except OSError as error:
            cure = f"set TMPDIR to a folder with room, or lower {LIMIT_VARIABLE}"
            why = f"no temporary copy of it can be made: {reason(error)}; {cure}"
            raise OSError(error.errno, why) from None

    def fileno(self) -> int:
        return self._file.fileno()

    def close(self) -> None:
        self._file.close()
