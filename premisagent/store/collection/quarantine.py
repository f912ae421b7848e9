"""Where replaced files and overruled records are kept."""

import os
import time

from premisagent.model import paths
from premisagent.storage.local.owners import make_path
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.own_files import QUARANTINE


def quarantine_path(collection: Collection, name: bytes, suffix: bytes = b"") -> bytes:
    """Return a new path for what a repair or a settled dispute replaced, and make its folder."""
    folder = collection.in_state(QUARANTINE)
    make_path(folder, 0o700)
    moment = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime()).encode()
    unique = os.urandom(4).hex().encode()
    return paths.absolute(folder, b"%s-%s-%s%s" % (moment, unique, name[-180:], suffix))
