"""Parse a manifest in XML into a small tree with line numbers. No entity is ever resolved."""

import contextlib
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from premisagent.manifests.claims import DEEPEST, ManifestError
from premisagent.manifests.escape_controls import Shielded

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_ENTITY = re.compile(r"&(?!#|(?:amp|apos|gt|lt|quot);)[\w.:-]+;")


@dataclass(slots=True)
class Element:
    """Names are without their prefixes, since namespaces differ between versions of a layout."""

    name: str
    line: int
    attributes: dict[str, str]
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, *path: str) -> list["Element"]:
        found = [self]
        for name in path:
            found = [child for each in found for child in each.children if child.name == name]
        return found

    def below(self, name: str) -> Iterator["Element"]:
        """Yield the elements of that name at any depth, but not those inside one of them."""
        for child in self.children:
            if child.name == name:
                yield child
            else:
                yield from child.below(name)

    def text_of(self, *path: str) -> str:
        return next((each.text for each in self.all(*path)), "")

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")


def parse(data: bytes, text: str, roots: Container[str], skipped: Container[str]) -> Element:
    """`text` is `data` as a text editor would show it, which a declared code page overrules."""
    declared = _DECLARED.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        with contextlib.suppress(LookupError, UnicodeError):
            text = data.decode(declared[1].decode())
    return _Builder(text, roots, skipped).build()


class _Builder:
    def __init__(self, text: str, roots: Container[str], skipped: Container[str]) -> None:
        self._source = Shielded(text.lstrip())
        self._lines_before = text.count("\n", 0, len(text) - len(self._source.text))
        self._roots, self._skipped = roots, skipped
        self._open: list[tuple[Element, list[str]]] = [(Element("", 0, {}), [])]
        self._depth = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = parser.specified_attributes = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler, parser.EntityDeclHandler = self._doctype, self._entity

    def build(self) -> Element:
        try:
            self._parser.Parse(self._source.text.encode(errors="surrogatepass"), True)
        except expat.ExpatError as error:
            message = f"it is not valid XML ({expat.ErrorString(error.code)})"
            raise ManifestError(self._lines_before + error.lineno, message) from None
        return self._open[0][0].children[0]

    @property
    def _line(self) -> int:
        return self._lines_before + self._parser.CurrentLineNumber

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self._depth += 1
        if self._depth > DEEPEST:
            raise ManifestError(self._line, f"it is nested deeper than the limit of {DEEPEST}")
        if self._depth == 1 and name not in self._roots:
            known = "ASC MHL, DFXML, METS or PREMIS"
            raise ManifestError(self._line, f"XML that starts with <{tag[:40]}> is not {known}")
        if self._depth == len(self._open) and name not in self._skipped:
            restored = self._source.restored
            own = {key.rpartition(":")[2]: restored(value) for key, value in attributes.items()}
            element = Element(name, self._line, own)
            self._open[-1][0].children.append(element)
            self._open.append((element, []))

    def _text(self, text: str) -> None:
        if self._depth < len(self._open) and not self._open[-1][0].children:
            self._open[-1][1].append(text)

    def _end(self, _tag: str) -> None:
        if self._depth < len(self._open):
            element, texts = self._open.pop()
            element.text = "" if element.children else self._source.restored("".join(texts))
        self._depth -= 1

    def _doctype(self, *_: object) -> None:
        # Given a DTD that it does not fetch, the parser would drop an entity without a word.
        if _ENTITY.search(self._source.text):
            self._entity()

    def _entity(self, *_: object) -> None:
        raise ManifestError(self._line, "it has entities, which are never resolved; write them out")
