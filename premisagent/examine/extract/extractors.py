"""Choose the extractors for an identified file, and run them."""

import contextlib
import importlib
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib.metadata import entry_points
from typing import Any, BinaryIO

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.extract import pcm_wav, text
from premisagent.examine.extract.failures import cause
from premisagent.examine.extract.images import readers
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.cut_short.choose_check import length_check
from premisagent.examine.formats.errors import CutShortError, FormatError
from premisagent.examine.formats.sniff import HEAD, FileType, is_text, sniff
from premisagent.examine.formats.source import Source
from premisagent.model.correct_old_properties import extractor_agent
from premisagent.model.facts import Extraction, Magic, Match
from premisagent.model.record import PREMISAGENT, Agent

ENTRY_POINTS = "premisagent.extractors"
_OURS = extractor_agent(PREMISAGENT.name, PREMISAGENT.version)
_SUBJECT = "technical properties"
_IMAGE_READERS = "images.readers"
_IMAGES = re.compile(
    r"image/(tiff|jpeg|png|vnd\.mozilla\.apng|apng|gif|webp|bmp|x-ms-bmp|dng|jp2|jpx|jph)$"
)
_AUDIOVISUAL = re.compile(
    r"(audio|video)/(?!.*midi)|application/(mxf|ogg|mp4|vnd\.ms-asf|vnd\.rn-real)"
)
_PROPERTY_NAME = re.compile(r"[a-z][A-Za-z0-9]{0,39}")


@dataclass(frozen=True)
class _Extractor:
    agent: Agent
    run: Callable[[Source, TraitsBuilder], None] | None
    """None for a format of which nothing can be told but that it is cut short."""
    check_length: Callable[[Source], None] | None = None


class Extractors:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn

    def choose(
        self, examined: ExaminedFile, matches: list[Match], magic: Magic | None
    ) -> list[_Extractor]:
        """Return the extractors for a file. A guess from the extension counts for nothing here."""
        certain = [match for match in matches if not match.format.guessed]
        puids = {match.format.puid for match in certain if match.format.puid}
        mimes = {match.mime for match in certain if match.mime} or {magic.mime if magic else ""}
        head = os.pread(examined.descriptor, HEAD, 0)
        module = _by_format(puids, mimes, head) or _by_class(certain, head)
        if module == "audiovisual" and sniff(head) is FileType.WAV:
            more = os.pread(examined.descriptor, pcm_wav.HEAD, 0)
            module = "pcm_wav" if pcm_wav.is_plain_pcm(more, examined.size) else module
        chosen = [self._load_built_in(module)] if module else []
        if module != "pcm_wav" and (check := length_check(head, puids)):
            chosen = [replace(chosen[0] if chosen else _Extractor(_OURS, None), check_length=check)]
        return chosen + [plugin for formats, plugin in self._plugins if formats & (puids | mimes)]

    def _load_built_in(self, module: str) -> _Extractor:
        """Import an extractor. If that fails, so does each file, and --reidentify tries again."""
        try:
            loaded = importlib.import_module(f"premisagent.examine.extract.{module}")
        except (ImportError, OSError) as error:
            why = f"the {module} extractor cannot be loaded"
            self._warn(f"{why} ({error}); reinstall premisagent")

            def fail(_source: Source, _found: TraitsBuilder) -> None:
                raise FormatError(why)

            return _Extractor(_OURS, fail)
        if hasattr(loaded, "NAME"):  # of the library that does its work
            return _Extractor(extractor_agent(loaded.NAME, loaded.VERSION), loaded.extract)
        return _Extractor(_OURS, loaded.extract)

    @cached_property
    def _plugins(self) -> list[tuple[set[str], _Extractor]]:
        plugins = []
        for point in entry_points(group=ENTRY_POINTS):
            try:
                plugin = point.load()
                agent = Agent.software(point.name, point.dist.version if point.dist else "")
                extract = partial(_run_plugin, plugin.extract)
                plugins.append((set(plugin.FORMATS), _Extractor(agent, extract)))
            except Exception as error:  # someone else's code must not stop the run
                self._warn(f"the extractor {point.name} cannot be loaded: {error!r}")
        return plugins


def run(extractor: _Extractor, examined: ExaminedFile, failure: str | None) -> Extraction | None:
    """Return what an extractor finds; None if it only looked for a missing end, and in vain.

    `failure` is how this step ended the last worker that tried it.
    """
    found, started = TraitsBuilder(), time.time_ns()
    if failure is None:
        with examined.opened() as file:
            failed = not _extract(extractor, Source(file), found)
    else:
        failed = True
        found.add_complaint(failure)
    if extractor.run is None and not found.complaints:
        return None
    complaints = tuple(found.complaints)
    return Extraction(
        extractor.agent, _SUBJECT, started, time.time_ns(), found.traits, (), complaints, failed
    )


def why_cut_short(examined: ExaminedFile, puids: set[str], mime: str) -> str:
    """Return the evidence that extraction finds of a missing end, or nothing."""
    head, found = os.pread(examined.descriptor, HEAD, 0), TraitsBuilder(wants_traits=False)
    read = readers.extract if _by_format(puids, {mime}, head) == _IMAGE_READERS else None
    with examined.opened() as file:
        _extract(_Extractor(_OURS, read, length_check(head, puids)), Source(file), found)
    return found.cut_short


def _extract(extractor: _Extractor, source: Source, found: TraitsBuilder) -> bool:
    """Run the length check and the extractor, and tell whether that came to its end."""
    if extractor.check_length:
        with contextlib.suppress(Exception):  # a file that the check cannot follow is not judged
            try:
                extractor.check_length(source)
            except CutShortError as error:
                found.set_cut_short(error)
    try:
        source.file.seek(0)
        if extractor.run:
            extractor.run(source, found)
        return True
    except CutShortError as error:
        found.set_cut_short(error)
    except Exception as error:  # whatever a file does to a parser costs only this step
        if not found.cut_short:  # which is cause enough
            found.add_complaint(cause(error), is_last=True)
    return False


def _by_class(certain: list[Match], head: bytes) -> str | None:
    """Return the module for the many audio and video formats that have no MIME type in PRONOM."""
    classed = any(re.search("Audio|Video", each.category) for each in certain if not each.mime)
    is_recording = classed or sniff(head).is_unclassed_recording
    return "audiovisual" if is_recording and not is_text(head) else None


def _by_format(puids: set[str], mimes: set[str], head: bytes) -> str | None:
    """Return the name of the module that extracts a file's properties."""
    kind = sniff(head)
    if kind in readers.READERS and not is_text(head):  # a cut may have cost it its PUID
        return _IMAGE_READERS
    if kind is FileType.SEVENZIP:
        return "sevenzip"
    for mime in sorted(mimes):
        if mime == "application/pdf":
            return "pdf"
        if _IMAGES.match(mime):
            return _IMAGE_READERS
        if _AUDIOVISUAL.match(mime) and not is_text(head):  # a playlist is text
            return "audiovisual"
    if not puids and kind is FileType.PDF:  # cut short, it may have passed for text
        return "pdf"
    # Hundreds of PUIDs are built on these two containers, and what is inside tells them apart.
    if kind in (FileType.OLE2, FileType.ZIP):
        return "ole" if kind is FileType.OLE2 else "zip_based"
    may_be_text = not puids or any(re.search(r"^text/|xml|json|rtf|script", each) for each in mimes)
    return "text" if text.pgp_encryption(head) or (is_text(head) and may_be_text) else None


def _run_plugin(extract: Callable[[BinaryIO], Any], source: Source, found: TraitsBuilder) -> None:
    for name, value in extract(source.file).items():
        if not _PROPERTY_NAME.fullmatch(name):
            raise FormatError(f"the name {name!r} is not a property's name, such as pageCount")
        found.add_properties(**{name: value})
