"""Find the files that a profile relates to each other: neighbours in order, masters and copies."""

import bisect
import posixpath
import re
import unicodedata
from functools import cached_property, lru_cache

from premisagent.model import paths
from premisagent.model.text import readable
from premisagent.profiles.profile import Profile, placeholders
from premisagent.profiles.rules import Per, Rule
from premisagent.profiles.values import filled
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry

_Key = tuple[list[str | int], bytes]


def natural(path: bytes) -> _Key:
    """Sort `page2` before `page10`, whatever the letter case."""
    parts = re.split(r"([0-9]{1,30})", readable(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path


def _composed(path: bytes) -> bytes:
    name = unicodedata.normalize("NFC", path.decode(errors="surrogateescape"))
    return name.encode(errors="surrogateescape")


class CatalogRelatives:
    """As the catalog stands when each is first asked for."""

    def __init__(self, profile: Profile, root: bytes, catalog: Catalog) -> None:
        self._profile, self._root, self._catalog = profile, root, catalog
        self._ordered = lru_cache(maxsize=16)(self._order)

    def before(self, rule: Rule, path: bytes) -> str | None:
        ordered = self._group_of(rule, path)
        position = bisect.bisect_left(ordered, natural(path), key=lambda each: each[0])
        return ordered[position - 1][1] if position else None

    def master(self, rule: Rule, path: bytes) -> str | None:
        source = self.master_path(rule, path)
        return self._iri(source) if source else None

    def _iri(self, path: bytes) -> str | None:
        return entry.iri if (entry := self._catalog.current_entry(path)) else None

    def copies(self, path: bytes) -> list[str]:
        return [entry.iri for entry in self._copies.get(path, ())]

    def affected_by(self, entry: Entry) -> set[bytes]:
        """Return the files whose statements may have to point to a new one."""
        found = {each.path for each in self._copies.get(entry.path, ())}
        for rule in self._rules_for(entry):
            ordered = self._group_of(rule, entry.path)
            position = bisect.bisect_right(ordered, natural(entry.path), key=lambda each: each[0])
            found.update(key[1] for key, _ in ordered[position : position + 1])
            found.update(filter(None, [self.master_path(rule, entry.path)]))
        return found

    def master_path(self, rule: Rule, path: bytes) -> bytes | None:
        if rule.derived_from is None:
            return None
        source = filled(rule.derived_from, placeholders(path, self._root)).encode()
        beside = paths.split(path)[0] if rule.derived_from.startswith(("./", "../")) else b""
        source = posixpath.normpath(posixpath.join(beside, source)).lstrip(b"/")
        if not (source.isascii() or self._iri(source)):
            source = _composed(source)
            source = source if self._iri(source) else self._decomposed.get(source, source)
        return None if source == path else source

    @cached_property
    def _decomposed(self) -> dict[bytes, bytes]:
        """The recorded paths that are not in NFC, by that form."""
        found = (entry.path for entry in self._catalog.under(b"") if not entry.forgotten)
        return {name: path for path in found if (name := _composed(path)) != path}

    def _rules_for(self, entry: Entry) -> list[Rule]:
        if entry.forgotten:
            return []
        return self._profile.selecting(entry.path, entry.puid, entry.mime)

    def _group_of(self, rule: Rule, path: bytes) -> list[tuple[_Key, str]]:
        if rule.group is None or rule.group.per is Per.FILE:
            return []
        return self._ordered(rule, paths.split(path)[0] if rule.group.per is Per.FOLDER else None)

    def _order(self, rule: Rule, folder: bytes | None) -> list[tuple[_Key, str]]:
        catalog = self._catalog
        entries = catalog.under(b"") if folder is None else catalog.in_folder(folder).values()
        selected = (each for each in entries if rule in self._rules_for(each))
        return sorted((natural(each.path), each.iri) for each in selected)

    @cached_property
    def _copies(self) -> dict[bytes, list[Entry]]:
        found: dict[bytes, list[Entry]] = {}
        if any(rule.derived_from for rule in self._profile.rules):
            for entry in self._catalog.under(b""):
                sources = {self.master_path(rule, entry.path) for rule in self._rules_for(entry)}
                for source in filter(None, sources):
                    found.setdefault(source, []).append(entry)
        return found
