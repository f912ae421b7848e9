"""Report an xz file that has lost its footer, and that PRONOM therefore does not know."""

from typing import BinaryIO

from premisagent.examine.extract.findings import Findings
from premisagent.examine.extract.truncation import is_cut_xz
from premisagent.model.version import __version__

NAME, VERSION = "premisagent", __version__


def extract(file: BinaryIO, found: Findings) -> None:
    if is_cut_xz(file):
        found.add_complaint("it is damaged or cut short: it starts as xz, but has no xz footer")
