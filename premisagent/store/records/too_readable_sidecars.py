"""Who may read a file and its sidecar, with the access control lists that a stat does not show."""

import contextlib

from premisagent.model.facts import Access
from premisagent.storage.local import acl
from premisagent.store.collection.collection import Collection
from premisagent.store.records.lookup import Lookup


def with_acl(collection: Collection, lookup: Lookup, access: Access) -> Access:
    """Complete the access of a file that was not read, or that of the sidecar of a missing one."""
    if access.acl is not None:
        return access
    with contextlib.suppress(OSError):
        file = collection.storage.stat(lookup.path)
        if file and file.is_file and file.access.gid == access.gid:
            return access._replace(acl=acl.at(collection.root, lookup.path))
    return access._replace(acl=acl.at(*lookup.place))


def is_too_readable(lookup: Lookup, access: Access) -> bool:
    assert lookup.sidecar is not None
    own = lookup.sidecar.access
    if not own.mode & 0o044 or (access.mode & 0o044 == 0o044 and not access.acl):
        return False
    return acl.lets_more_read(own._replace(acl=acl.at(*lookup.place)), access)
