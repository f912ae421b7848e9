"""Where replaced files and overruled records are kept."""

import os
import time

from premisagent.storage.local.owners import make_path
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.own_files import QUARANTINE


def quarantine(collection: Collection) -> bytes:
    """Return the folder for what a repair or a settled dispute replaced."""
    folder = collection.in_state(QUARANTINE)
    make_path(folder, 0o700)
    return folder


def quarantine_name(name: bytes, suffix: bytes = b"") -> bytes:
    moment = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime()).encode()
    return b"%s-%s-%s%s" % (moment, os.urandom(4).hex().encode(), name[-180:], suffix)
