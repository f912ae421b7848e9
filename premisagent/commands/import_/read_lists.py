"""Read the lists that were named, and those that they point to."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from premisagent.commands.import_.match_names import NameMatcher
from premisagent.manifests.claims import Manifest
from premisagent.manifests.detect_layout import LARGEST, read_manifest, refuse_too_large
from premisagent.manifests.mhl import HISTORY_FOLDER
from premisagent.model import paths
from premisagent.model.errors import UsageError, reason
from premisagent.model.text import readable
from premisagent.storage.case_and_unicode import real_path


@dataclass(frozen=True)
class ChecksumList:
    given: bytes
    base: bytes
    """The folder of the collection that its paths start from."""
    own: bytes | None
    """Its own path, if it is in the collection."""
    manifest: Manifest

    @property
    def is_of_history(self) -> bool:
        return os.path.basename(os.path.dirname(os.path.abspath(self.given))) == HISTORY_FOLDER

    @property
    def source(self) -> str:
        return source_of(self.given, self.own)


def source_of(given: bytes, own: bytes | None) -> str:
    """Return how records name a list."""
    return readable(own or os.path.basename(given))


def usual_base(given: bytes) -> bytes:
    """Return the folder that a list's paths start from, by the conventions of its kind."""
    folder, name = os.path.split(os.path.abspath(given))
    if name.lower().endswith(b".mhl"):
        return folder.removesuffix(b"/" + HISTORY_FOLDER) or b"/"
    if name.lower().endswith(b".xml") and folder.endswith(b"/metadata/preservation"):  # E-ARK
        return folder.removesuffix(b"/metadata/preservation") or b"/"
    return os.path.dirname(given) or b"."


def history_in(folder: bytes) -> list[bytes]:
    """Return the lists of an ASC MHL history, oldest first, if the folder is one or has one."""
    if os.path.basename(os.path.abspath(folder)) != HISTORY_FOLDER:
        folder = os.path.join(folder, HISTORY_FOLDER)
    with contextlib.suppress(OSError):
        names = (name for name in sorted(os.listdir(folder)) if not name.startswith(b"."))
        return [os.path.join(folder, name) for name in names if name.endswith(b".mhl")]
    return []


@contextlib.contextmanager
def about(given: bytes) -> Iterator[None]:
    """Say in an error which list it is about."""
    try:
        yield
    except OSError as error:
        raise UsageError(f"{os.fsdecode(given)}: {reason(error)}") from None
    except UsageError as error:
        raise UsageError(f"{os.fsdecode(given)}: {error}") from None


def read_lists(sources: Sequence[tuple[bytes, bytes]], root: bytes) -> list[ChecksumList]:
    """`sources` are the lists and their bases."""
    waiting, found = list(sources), dict[bytes, ChecksumList]()
    for given, base in waiting:
        real = real_path(given)
        if real in found:
            continue
        with about(given):
            manifest = read_manifest(read_whole(given), os.fsdecode(os.path.basename(given)))
            waiting += _parts(manifest, root, base)
        found[real] = ChecksumList(given, base, paths.relative(real, root), manifest)
    lists = list(found.values())
    _follow_renames(lists)
    return lists


def read_whole(given: bytes) -> bytes:
    """It may be anywhere, and a pipe too."""
    with open(given, "rb") as file:
        refuse_too_large(os.fstat(file.fileno()).st_size)
        data = file.read(LARGEST + 1)
    refuse_too_large(len(data))
    return data


def _parts(manifest: Manifest, root: bytes, base: bytes) -> Iterator[tuple[bytes, bytes]]:
    matcher = NameMatcher(root, base)
    for name in manifest.parts:
        part = matcher.find(name)
        if part.size is not None:
            where = paths.absolute(root, part.path)
            start = paths.relative(usual_base(where), root) or b""
            # A reference names the latest list of a history, which may rely on those before it.
            history = history_in(os.path.dirname(where)) if where.endswith(b".mhl") else []
            yield from ((each, start) for each in (*history, where) if not os.path.islink(each))
        elif not any(name in (claim.name, *claim.other_names) for claim in manifest.claims):
            raise UsageError(f"it goes on in {name}, which is not there")
        else:
            manifest.notes.append(f"what {name} lists cannot be checked, as it is not there")


def _follow_renames(lists: list[ChecksumList]) -> None:
    """Give files the names that they have in the latest list of their history."""
    by_base: dict[bytes, dict[str, str]] = {}
    for each in sorted(lists, key=lambda each: each.given, reverse=True):
        later, manifest = by_base.setdefault(each.base, {}), each.manifest
        if later:
            manifest.claims = [replace(c, name=later.get(c.name, c.name)) for c in manifest.claims]
            manifest.failed = [(line, later.get(name, name)) for line, name in manifest.failed]
        later.update({old: later.get(new, new) for old, new in manifest.renamed.items()})
