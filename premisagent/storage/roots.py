"""Choose the storage for a root. A new kind of storage is added here."""

from premisagent.storage.interface import Storage
from premisagent.storage.local.content import LocalStorage


def storage_at(root: bytes) -> Storage:
    return LocalStorage(root)
