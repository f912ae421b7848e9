"""Ask every command that gives a verdict, and change what a catalog remembers."""

import hashlib
import re
import sqlite3
from contextlib import closing

from tests.support.files import put
from tests.support.views import assert_all_views_agree, assert_diff_agrees

_CODES = {
    "No problems found": 0,
    "Intact, but some are faulty": 0,
    "Action needed": 1,
    "Not fully checked": 3,
}


def verdict(cli, path, *flags):
    """Return the exit code of `status`, once all else that gives a verdict is seen to agree."""
    status = cli("status", path, "--json", *flags)
    code = status.code
    files = assert_all_views_agree(cli, status, path, *flags)
    assert _CODES[re.search('"verdict-label">(.*?)<', cli("report", path, *flags).out)[1]] == code
    others = [
        str(flag).replace("--state", "--other-state").replace("--sidecar", "--other-sidecar")
        for flag in flags
    ]
    compared = cli("diff", path, path, "--json", *flags, *others)
    assert compared.code == code
    assert_diff_agrees(compared.json, files)
    return code


def tamper(root, statement):
    """Put the catalog in a state that would otherwise take a year, or a well-timed kill."""
    with closing(sqlite3.connect(root / ".premisagent/catalog.sqlite")) as catalog, catalog:
        catalog.execute(statement)


def make_bag(bag, *names):
    files = {name: put(bag / "data" / name).read_bytes() for name in names}
    lines = (f"{hashlib.sha256(data).hexdigest()}  data/{name}\n" for name, data in files.items())
    put(bag / "manifest-sha256.txt", "".join(lines).encode())
    put(bag / "bagit.txt", b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    return bag
