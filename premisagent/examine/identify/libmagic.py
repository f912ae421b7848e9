"""Ask libmagic for a label and a MIME type where PRONOM has none."""

import os

from premisagent.examine.examined_file import ExaminedFile
from premisagent.model.facts import Magic
from premisagent.model.text import note

UNAVAILABLE = (
    "libmagic is not installed, so files that PRONOM does not know get no label or MIME type; "
    "install libmagic1 (Debian, Ubuntu) or file-libs (Fedora, Red Hat)"
)
_HEAD = 1 << 20
_LONGEST_LABEL = 120


class Libmagic:
    def __init__(self) -> None:
        """Raise ImportError if the system has no libmagic."""
        import magic

        try:
            self._labels, self._types = magic.Magic(), magic.Magic(mime=True)
        except magic.MagicException as error:
            raise ImportError(str(error)) from error
        major, minor = divmod(int(magic.version()), 100)  # type: ignore[no-untyped-call]
        self.version = f"{major}.{minor:02}"

    def guess(self, examined: ExaminedFile, *, with_label: bool) -> Magic:
        head = os.pread(examined.descriptor, _HEAD, 0)
        label = self._labels.from_buffer(head) if with_label else ""
        # What follows the first comma describes this one file, and may name its author.
        label = note(label.partition(",")[0].strip()[:_LONGEST_LABEL])
        return Magic(self.version, "" if label == "data" else label, self._types.from_buffer(head))
