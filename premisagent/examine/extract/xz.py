"""An xz file that PRONOM does not know, as happens once it has lost its footer."""

from typing import BinaryIO

from premisagent.examine.extract.findings import Findings
from premisagent.examine.extract.truncation import is_cut_xz
from premisagent.model.version import __version__

NAME, VERSION = "premisagent", __version__


def extract(file: BinaryIO, found: Findings) -> None:
    if is_cut_xz(file):
        found.complain("it is damaged or cut short: it starts as xz, but has no xz footer")
