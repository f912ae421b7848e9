"""Read the YAML and JSON of siegfried's `sf -hash`, and tell an archive's members from files."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from premisagent.manifests.claims import DEEPEST, Manifest, ManifestError
from premisagent.manifests.escape_controls import Shielded
from premisagent.model.algorithms import Algorithm, spelled
from premisagent.model.errors import UsageError

HEADINGS = frozenset({"filename", "filesize", "errors"})
_ARCHIVE = re.compile(r"\b(g?zip|t?gz|tar|w?arc|x-fmt/(219|26[356]))\b", re.IGNORECASE)
_Entry = tuple[int, dict[str, Any]]


def is_member(name: str, description: str, archives: set[str]) -> bool:
    """`sf -z` lists a member as ARCHIVE#MEMBER. This adds to `archives` as it comes to them."""
    if _ARCHIVE.search(description):
        archives.add(name)
    return any(name[: mark.start()] in archives for mark in re.finditer("#", name[:4096]))


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise ManifestError(error.lineno, f"it is not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise UsageError("it is nested too deeply, or has a number that is too long") from None


def read_json(text: str) -> Manifest:
    document = parse_json(text)
    files = document.get("files") if isinstance(document, dict) else None
    if not isinstance(files, list) or not all(isinstance(each, dict) for each in files):
        raise UsageError("it is JSON, but not siegfried's; for OCFL, name the object's folder")
    return _read(zip(_lines_of_names(text), files, strict=False))


def read_yaml(text: str) -> Manifest:
    return _read(each for each in _documents(text) if "siegfried" not in each[1] and each[1])


def _lines_of_names(text: str) -> Iterator[int]:
    line, position = 1, 0
    for match in re.finditer(r'"filename"\s*:', text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        yield line
    while True:
        yield line


def _documents(text: str) -> Iterator[_Entry]:
    """Yield each document's own keys, with all that is below a key as one text."""
    import yaml

    source, depth, key, line = Shielded(text), 0, None, 1
    entry: dict[str, str] = {}
    try:
        # Events are taken as they come, so that no alias is expanded and a digest stays text.
        for event in yaml.parse(source.text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > DEEPEST or isinstance(event, yaml.AliasEvent):
                raise ManifestError(line, f"it has an alias, or is nested deeper than {DEEPEST}")
            if isinstance(event, yaml.DocumentStartEvent):
                entry, key, line = {}, None, getattr(event.start_mark, "line", 0) + 2
            elif isinstance(event, yaml.DocumentEndEvent):
                yield line, entry
            elif depth == 1 and isinstance(event, yaml.ScalarEvent) and key is None:
                key = event.value
            elif key is not None:
                if isinstance(event, yaml.ScalarEvent) and depth == 1:
                    entry[key] = source.restored(event.value)
                elif isinstance(event, yaml.ScalarEvent) and len(entry.get(key, "")) < 4096:
                    entry[key] = f"{entry.get(key, '')} {event.value}"
                key = None if depth == 1 else key
    except (yaml.YAMLError, UnicodeError) as error:
        problem = getattr(error, "problem", None) or "a character that it cannot hold"
        raise ManifestError(line, f"it is not valid YAML ({problem})") from None


def _read(entries: Iterable[_Entry]) -> Manifest:
    manifest, archives = Manifest(), set[str]()
    for line, entry in entries:
        name = entry.get("filename")
        if not isinstance(name, str):
            raise ManifestError(line, "a file has no filename")
        member = is_member(name, f"{name} {entry.get('matches')}", archives)
        digests = [
            (algorithm, str(value))
            for key, value in entry.items()
            if value and (algorithm := Algorithm.CRC32 if key == "crc" else spelled(key))
        ]
        for algorithm, value in digests:
            manifest.add(line, name, value, algorithm, if_present=member)
        if not (digests or member):
            manifest.without_digest.append((line, name))
    return manifest
