"""List the validators that this host has for a format, each with its version."""

import importlib
import importlib.metadata
import pyexpat
import shutil
import sys
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from types import ModuleType

from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.no_verdict import RetryError
from premisagent.examine.inspect.programs import configured, ffmpeg, flac, jhove, jpeginfo
from premisagent.examine.inspect.programs.run import Subject, version_of
from premisagent.model.inspection import Family, Inspector
from premisagent.model.record import PREMISAGENT, Agent

PROGRAMS = (ffmpeg, flac, jpeginfo, jhove)
# The module, and the library that does the work; the project's own code where there is none.
BUILT_IN = {
    Family.PDF: ("pdf", "pikepdf"),
    Family.JPEG_2000: ("jpeg2000", "jpylyzer"),
    Family.PNG: ("png", ""),
    Family.TIFF: ("tiff", "Pillow"),
    Family.JPEG: ("jpeg", "simplejpeg"),
    Family.GIF: ("gif", "Pillow"),
    Family.WAV: ("wav", ""),
    Family.XML: ("xml", "Expat"),
    Family.JSON: ("json", "Python json"),
    Family.GZIP: ("gzip", "zlib"),
    Family.ZIP: ("zip", "Python zipfile"),
}
_PYTHON = "{}.{}".format(*sys.version_info)
_WITH_PYTHON = {
    "Expat": pyexpat.EXPAT_VERSION.removeprefix("expat_"),
    "zlib": zlib.ZLIB_RUNTIME_VERSION,
    "Python json": _PYTHON,
    "Python zipfile": _PYTHON,
}


@dataclass(frozen=True)
class Validator:
    agent: Agent
    validate: Callable[[Subject], Sequence[str]]
    load: Callable[[], object] = lambda: None
    """Imports its library. That is apart from the work, since it is not held against a file."""
    in_process: bool = False


def validators_for(
    family: Family, puids: Iterable[str], inspectors: Iterable[Inspector]
) -> list[Validator]:
    found = [_built_in(family)] if family in BUILT_IN else []
    for program in PROGRAMS:
        if family in program.FAMILIES and (path := shutil.which(program.COMMAND)):
            agent = Agent.software(program.NAME, version_of((path, *program.VERSION_ARGUMENTS)))
            found.append(Validator(agent, partial(program.validate, path, family)))
    for inspector in inspectors:
        if not inspector.puids.isdisjoint(puids):
            agent = configured.agent_of(inspector)
            found.append(Validator(agent, partial(configured.validate, inspector)))
    return found


def reserved_names() -> set[str]:
    """Return the tools' names. An answer replaces the last under its name, so none is shared."""
    libraries = {library for _, library in BUILT_IN.values()}
    return {PREMISAGENT.name, "clamd", *libraries, *(each.NAME for each in PROGRAMS)}


@cache
def _built_in(family: Family) -> Validator:
    module, library = BUILT_IN[family]
    agent = Agent.software(library, _library_version(library)) if library else PREMISAGENT
    return Validator(agent, partial(_validate, module), partial(_load, module), in_process=True)


def _library_version(library: str) -> str:
    try:
        return _WITH_PYTHON.get(library) or importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return ""


@cache
def _load(module: str) -> ModuleType:
    try:
        return importlib.import_module(f"premisagent.examine.inspect.built_in.{module}")
    except (ImportError, OSError):
        raise RetryError("its validator cannot be loaded; reinstall premisagent") from None


def _validate(module: str, subject: Subject) -> list[str]:
    with subject.examined.opened() as file:
        return list(_load(module).validate(Source(file)))
