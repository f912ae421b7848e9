"""Read the tables of a TOML file that a person wrote, refusing what is not understood.

This takes 5 ms of CPU to import; with one model, msgspec 0.23 takes 20 and pydantic 2.14 takes 216.
For a wrong key or value, their errors give a path such as `rule.1.jobs`, but not the line.
"""

import datetime
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from premisagent.model.errors import UsageError, suggest
from premisagent.model.text import decode

LARGEST = 1 << 20
Reader = Callable[[Any], Any]
"""Turns a value into what it means, or raises UsageError."""


class TableError(UsageError):
    """An error that already says where it is."""


@dataclass(frozen=True)
class Table:
    values: Mapping[str, Any]
    source: str
    lines: tuple[str, ...]
    start: int = 0
    """The index of the line from which its keys are looked for."""
    title: str = ""

    def read(self, readers: Mapping[str, Reader], *required: str) -> dict[str, Any]:
        """Return the value of each key that is there. Case, and `_` for `-`, do not matter."""
        found: dict[str, Any] = {}
        for given, value in self.values.items():
            key = key_name(given)
            if key not in readers:
                raise self.error(given, f"unknown key {given!r}; {suggest(key, readers)}")
            if key in found:
                raise self.error(given, f"{key} is given twice")
            try:
                found[key] = readers[key](self._nested(given, value))
            except TableError:
                raise
            except UsageError as error:
                raise self.error(given, f"{key}: {error}") from None
        for key in required:
            if key not in found:
                raise self.error("", f"the key {key} is missing")
        return found

    def error(self, key: str, message: str) -> TableError:
        at = self._line_of(key, self.start) if key else self.start if self.title else None
        place = [self.source, f"line {at + 1}" if at is not None else "", self.title]
        return TableError(f"{', '.join(filter(None, place))}: {message}")

    def _line_of(self, key: str, start: int) -> int | None:
        name = re.escape(key).replace(r"\-", "[-_]")
        pattern = re.compile(rf"""(?i)^[^#]*?(?<![\w-])["']?{name}["']?\s*[=.\]]""")
        return next(
            (n for n in range(start, len(self.lines)) if pattern.match(self.lines[n])), None
        )

    def _nested(self, key: str, value: Any) -> Any:
        def table(values: Mapping[str, Any], start: int, title: str) -> Table:
            return Table(values, self.source, self.lines, start, f"{self.title} {title}".strip())

        if isinstance(value, dict):
            return table(value, self._line_of(key, self.start) or self.start, f"[{key}]")
        if not (isinstance(value, list) and any(isinstance(each, dict) for each in value)):
            return value
        header = re.compile(rf"""\s*\[\[.*?(?<![\w-]){re.escape(key)}["']?\s*\]\]""")
        starts = [n for n in range(self.start, len(self.lines)) if header.match(self.lines[n])]
        starts += [self._line_of(key, self.start) or self.start] * len(value)
        return [
            table(each, starts[n], f"{key} {n + 1}") if isinstance(each, dict) else each
            for n, each in enumerate(value)
        ]


def key_name(given: str) -> str:
    return given.strip().lower().replace("_", "-")


def parse_toml(data: bytes, source: str) -> Table:
    if len(data) > LARGEST:
        raise UsageError(f"{source} is larger than the limit of 1 MiB")
    try:
        content = decode(data)
        content.encode()
        return Table(tomllib.loads(content), source, tuple(content.split("\n")))
    except UnicodeEncodeError as error:
        line = error.object.count("\n", 0, error.start) + 1
        raise UsageError(f"{source}, line {line}: this is not UTF-8; save it as UTF-8") from None
    except RecursionError:
        raise UsageError(f"{source} is nested too deeply") from None
    except ValueError as error:
        raise UsageError(f"{source} is not valid TOML: {error}") from None


def text(value: Any) -> str:
    """Take a number or a date as it was written, since people leave out the quotes."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise UsageError("it must be text in quotes")
    if "\0" in str(value) or not str(value).strip():
        raise UsageError("it is empty, or has a NUL character")
    return str(value).strip()


def parsed(parse: Callable[[str], Any]) -> Reader:
    return lambda value: parse(text(value))


def each(reader: Reader) -> Reader:
    """Read a list, or one value that stands for a list of one."""
    return lambda value: tuple(map(reader, value if isinstance(value, list) else [value]))


def table(value: Any) -> Table:
    if not isinstance(value, Table):
        raise UsageError("it must be a table, such as a [section]")
    return value


def flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise UsageError("it must be true or false")
    return word in ("true", "yes", "on")


def whole_number(lowest: int, highest: int) -> Reader:
    def read(value: Any) -> int:
        word = text(value)
        if not (
            word.isascii() and word.isdigit() and len(word) < 19 and lowest <= int(word) <= highest
        ):
            raise UsageError(f"it must be a whole number from {lowest} to {highest}")
        return int(word)

    return read
