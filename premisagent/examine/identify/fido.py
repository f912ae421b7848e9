"""Identify formats with fido and the signatures that come with it."""

import os
from typing import Any
from xml.etree import ElementTree

import fido
import fido.fido
import fido.package

from premisagent.examine.examined_file import ExaminedFile
from premisagent.model.facts import Match
from premisagent.model.record import Agent, Format

_CONTAINERS = {"zip": ("ZIP", fido.package.ZipPackage), "ole": ("OLE2", fido.package.OlePackage)}


class Fido:
    """Drives fido's matchers directly: its own entry point prints its answers and its errors."""

    def __init__(self) -> None:
        versions = ElementTree.parse(os.path.join(fido.CONFIG_DIR, "versions.xml"))
        formats, containers, extensions = (
            versions.findtext(name, "")
            for name in ("pronomSignature", "pronomContainerSignature", "fidoExtensionSignature")
        )
        self._fido = fido.fido.Fido(quiet=True, format_files=[formats, extensions])
        signatures = ElementTree.parse(os.path.join(fido.CONFIG_DIR, containers))
        self._containers = {
            kind: (package, self._fido.extract_signatures(signatures, signature_type=name))
            for kind, (name, package) in _CONTAINERS.items()
        }
        self.agent = Agent.software(
            "fido", fido.__version__, f"{formats}; {containers}; {extensions}"
        )

    def identify(self, examined: ExaminedFile) -> tuple[list[Match], list[str]]:
        """Return the matches, and the engine's complaints."""
        complaints: list[str] = []
        extension = os.path.splitext(examined.path)[1][1:].lower()
        found = self._by_content(examined, complaints) if examined.size else {}
        matches = [_match(element, basis, extension) for element, basis in found.items()]
        if not matches:
            # A format that has a signature, which the content did not match, is ruled out.
            matches = [
                _match(element, f"extension match {extension}", extension, guessed=True)
                for element, _ in self._fido.match_extensions(examined.path)
                if element.find("signature") is None
            ]
        return matches, complaints + ([] if matches else ["no match"])

    def _by_content(self, examined: ExaminedFile, complaints: list[str]) -> dict[Any, str]:
        window = self._fido.bufsize
        head = os.pread(examined.descriptor, window, 0)
        tail = os.pread(examined.descriptor, window, max(0, examined.size - window))
        matches = self._fido.match_formats(head, tail)
        if container := self._containers.get(self._fido.container_type(matches)):
            package, signatures = container
            try:
                puids = package(examined.path, signatures).detect_formats()
            except Exception:  # zipfile and olefile raise many kinds on damaged input
                complaints.append("its ZIP or OLE2 container cannot be read")
            else:
                if puids:
                    return {self._fido.puid_format_map[puid]: "container match" for puid in puids}
        return {element: f"byte match (signature {name})" for element, name in matches}


def _match(element: Any, basis: str, extension: str, guessed: bool = False) -> Match:
    puid = element.findtext("puid", "")
    known = {each.text for each in element.findall("extension")}
    warning = "extension mismatch" if known and extension not in known else ""
    found = Format.named(
        element.findtext("name", puid),
        element.findtext("version", "").strip(),
        # fido's own additions have identifiers that PRONOM does not know.
        puid if puid.startswith(("fmt/", "x-fmt/")) else "",
        guessed,
    )
    mime = element.findtext("mime", "").strip()
    return Match(found, mime, basis, "match on extension only" if guessed else warning)
