"""Carry the characters that an XML or YAML parser refuses or changes through it, unharmed.

Names hold bytes that are not UTF-8, and controls, which tools write out as they are.
"""

import re

_PRIVATE = 0x100000
_REFUSED = re.compile(
    "[\x01-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029\udc80-\udcff\ufeff\ufffe\uffff]"
)
_SHIELDED = re.compile("[\U00100000-\U0010ffff]")


class Shielded:
    def __init__(self, text: str) -> None:
        # A text that uses that private plane itself is left to the parser's judgement.
        self.text, self._count = text, 0
        if not _SHIELDED.search(text):
            self.text, self._count = _REFUSED.subn(lambda m: chr(ord(m[0]) + _PRIVATE), text)

    def restored(self, value: str) -> str:
        return _SHIELDED.sub(lambda m: chr(ord(m[0]) - _PRIVATE), value) if self._count else value
