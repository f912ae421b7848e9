"""Choose the extractors for an identified file, and run them."""

import contextlib
import importlib
import os
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import entry_points
from typing import Any, BinaryIO

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.extract import pcm_wav, text
from premisagent.examine.extract.failures import cause
from premisagent.examine.extract.images.choose import reader_for
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.extract.truncation.choose import Check, check_for
from premisagent.examine.formats.errors import CutShortError, FormatError
from premisagent.examine.formats.source import Source
from premisagent.model.corrections import extractor_agent
from premisagent.model.facts import Extraction, Magic, Match
from premisagent.model.record import PREMISAGENT, Agent

ENTRY_POINTS = "premisagent.extractors"
_OURS = extractor_agent(PREMISAGENT.name, PREMISAGENT.version)
_SUBJECT = "technical properties"
_IMAGES = re.compile(
    r"image/(tiff|jpeg|png|vnd\.mozilla\.apng|apng|gif|webp|bmp|x-ms-bmp|dng|jp2|jpx|jph)$"
)
_AUDIOVISUAL = re.compile(
    r"(audio|video)/(?!.*midi)|application/(mxf|ogg|mp4|vnd\.ms-asf|vnd\.rn-real)"
)
# Recordings that PRONOM knows by extension alone or not at all, or that fido gives no class:
# WavPack, CAF, DV, and transport streams with packets of 188 or 192 bytes.
RECORDING = re.compile(
    rb"wvpk|caff\0\x01|\x1f\x07\0[\x3f\xbf]|(?:G.{187}){8}|(?:.{4}G.{187}){8}", re.DOTALL
)
_PROPERTY_NAME = re.compile(r"[a-z][A-Za-z0-9]{0,39}")


@dataclass(frozen=True)
class _Extractor:
    agent: Agent
    run: Callable[[Source, TraitsBuilder], None] | None
    """None for a format of which nothing can be told but that it is cut short."""
    check_length: Check | None = None


class Extractors:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn

    def choose(
        self, examined: ExaminedFile, matches: list[Match], magic: Magic | None
    ) -> list[_Extractor]:
        """A guess from the extension counts for nothing here."""
        certain = [match for match in matches if not match.format.guessed]
        puids = {match.format.puid for match in certain if match.format.puid}
        mimes = {match.mime for match in certain if match.mime} or {magic.mime if magic else ""}
        head = os.pread(examined.descriptor, 4096, 0)
        module = _by_format(puids, mimes, head) or _by_class(certain, head)
        if module == "audiovisual" and head.startswith(b"RIFF"):
            more = os.pread(examined.descriptor, pcm_wav.HEAD, 0)
            module = "pcm_wav" if pcm_wav.is_plain_pcm(more, examined.size) else module
        chosen = [self._load_built_in(module)] if module else []
        if module != "pcm_wav" and (check := check_for(head, puids)):
            chosen = [replace(chosen[0] if chosen else _Extractor(_OURS, None), check_length=check)]
        return chosen + [plugin for formats, plugin in self._plugins if formats & (puids | mimes)]

    def _load_built_in(self, module: str) -> _Extractor:
        """One whose library is broken fails each of its files, so --reidentify tries again."""
        try:
            loaded = importlib.import_module(f"premisagent.examine.extract.{module}")
        except (ImportError, OSError) as error:
            why = f"the {module} extractor cannot be loaded"
            self._warn(f"{why} ({error}); reinstall premisagent")

            def fail(_source: Source, _found: TraitsBuilder) -> None:
                raise FormatError(why)

            return _Extractor(_OURS, fail)
        return _Extractor(extractor_agent(loaded.NAME, loaded.VERSION), loaded.extract)

    @cached_property
    def _plugins(self) -> list[tuple[set[str], _Extractor]]:
        plugins = []
        for point in entry_points(group=ENTRY_POINTS):
            try:
                plugin = point.load()
                agent = Agent.software(point.name, point.dist.version if point.dist else "")
                plugins.append((set(plugin.FORMATS), _Extractor(agent, _adapted(plugin.extract))))
            except Exception as error:  # someone else's code must not stop the run
                self._warn(f"the extractor {point.name} cannot be loaded: {error!r}")
        return plugins


def run(extractor: _Extractor, examined: ExaminedFile, failure: str | None) -> Extraction | None:
    """`failure` is how this step ended the last worker that tried it.

    Return None for a file that was only tested for a missing end, and is whole.
    """
    found, started = TraitsBuilder(), time.time_ns()
    if failure is None:
        with examined.opened() as file:
            failed = not extract(extractor, Source(file), found)
    else:
        failed = True
        found.add_complaint(failure)
    if extractor.run is None and not found.complaints:
        return None
    complaints = tuple(found.complaints)
    return Extraction(
        extractor.agent, _SUBJECT, started, time.time_ns(), found.traits, (), complaints, failed
    )


def extract(extractor: _Extractor, source: Source, found: TraitsBuilder) -> bool:
    """Tell whether the extractor came to its end."""
    if extractor.check_length:
        with contextlib.suppress(Exception):  # a file that the check cannot follow is not judged
            try:
                extractor.check_length(source)
            except CutShortError as error:
                found.set_cut_short(str(error))
    try:
        source.file.seek(0)
        if extractor.run:
            extractor.run(source, found)
    except CutShortError as error:
        found.set_cut_short(str(error))
    except Exception as error:  # whatever a file does to a parser costs only this step
        if not found.is_cut_short:  # which is cause enough
            found.add_complaint(cause(error), is_last=True)
    else:
        return True
    return False


def _by_format(puids: set[str], mimes: set[str], head: bytes) -> str | None:
    return next(_candidates(puids, mimes, head), None)


def _by_class(certain: list[Match], head: bytes) -> str | None:
    """Many audio and video formats have no MIME type in PRONOM."""
    classed = any(re.search("Audio|Video", each.category) for each in certain if not each.mime)
    return "audiovisual" if (classed or RECORDING.match(head)) and not text.is_text(head) else None


def _candidates(puids: set[str], mimes: set[str], head: bytes) -> Iterator[str]:
    if reader_for(head) and not text.is_text(head):  # a cut may have cost it its PUID
        yield "images.choose"
    if head.startswith(b"7z\xbc\xaf\x27\x1c"):
        yield "sevenzip"
    for mime in sorted(mimes):
        if mime == "application/pdf":
            yield "pdf"
        elif _IMAGES.match(mime):
            yield "images.choose"
        elif _AUDIOVISUAL.match(mime) and not text.is_text(head):  # a playlist is text
            yield "audiovisual"
    if not puids and head.startswith(b"%PDF-"):  # cut short, it may have passed for text
        yield "pdf"
    # Hundreds of PUIDs are built on these two containers, and what is inside tells them apart.
    if head.startswith(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"):
        yield "ole"
    elif head.startswith(b"PK\3\4"):
        yield "zip_based"
    elif text.pgp_encryption(head) or (text.is_text(head) and _may_be_text(puids, mimes)):
        yield "text"


def _may_be_text(puids: set[str], mimes: set[str]) -> bool:
    return not puids or any(re.search(r"^text/|xml|json|rtf|script", mime) for mime in mimes)


def _adapted(extract: Callable[[BinaryIO], Any]) -> Callable[[Source, TraitsBuilder], None]:
    def adapted(source: Source, found: TraitsBuilder) -> None:
        for name, value in extract(source.file).items():
            if not _PROPERTY_NAME.fullmatch(name):
                raise FormatError(f"{name!r} is not a property's name, such as pageCount")
            found.add_properties(**{name: value})

    return adapted
