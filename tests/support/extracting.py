"""Run the extractors on bytes in this process, chosen as a worker chooses them."""

import tempfile
from dataclasses import dataclass

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.extract.extractors import Extractors, run
from premisagent.model.facts import Magic
from premisagent.model.traits import NO_TRAITS, Traits

_EXTRACTORS = Extractors(print)
_EXAMINED = ExaminedFile(tempfile.gettempdir())


@dataclass
class Extracted:
    traits: Traits
    notes: list

    @property
    def values(self):
        return {each.name: each.value for each in self.traits.properties}

    @property
    def is_cut_short(self):
        return any(each.startswith("it is cut short: ") for each in self.notes)

    def get(self, names):
        return " ".join(self.values.get(name, "-") for name in names.split())


def extracted(data, mime=""):
    examined, found = _EXAMINED.with_content(bytes(data)), Extracted(NO_TRAITS, [])
    for extractor in _EXTRACTORS.choose(examined, [], Magic("", "", mime)):
        if extraction := run(extractor, examined, None):
            found = Extracted(
                found.traits + extraction.traits, [*found.notes, *extraction.complaints]
            )
    return found
