"""What `repair --from` names: a folder or a file, on a disk or in a bucket."""

import os
from dataclasses import dataclass

from premisagent.model.errors import UsageError
from premisagent.storage.choose_storage import capabilities_at, real_name, storage_at
from premisagent.storage.interface import Storage
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.locate.find_in_bucket import out_of_reach, require_usable, stat_in_bucket
from premisagent.store.records.replace_content import NotReplacedError


@dataclass(frozen=True)
class Replica:
    root: bytes
    is_folder: bool
    storage: Storage

    @classmethod
    def at(cls, given: PathLike) -> "Replica":
        root = os.fsencode(real_name(os.fsdecode(given)))
        if not capabilities_at(root).is_mounted:
            require_usable(root)
            try:
                found = stat_in_bucket(root)
            except OSError as error:
                raise out_of_reach(root, error) from None
            exists, is_folder = found is not None, not (found and found.is_file)
        else:
            exists, is_folder = os.path.exists(root), os.path.isdir(root)
        if not exists:
            raise UsageError(f"there is no replica at {os.fsdecode(given)}")
        return cls(root, is_folder, storage_at(root))

    @property
    def is_metered(self) -> bool:
        return self.storage.capabilities.is_metered

    def size_of(self, source: tuple[bytes, bytes], recorded: int | None) -> int:
        """Raise NotReplacedError if its stat shows that a copy is of no use."""
        storage = self.storage if source[0] == self.root else storage_at(source[0])
        found = storage.stat(source[1])
        if found is None or recorded not in (None, found.size):
            raise NotReplacedError("the replica's copy does not have the recorded size")
        return found.size
