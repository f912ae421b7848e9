"""Read the `[[inspector]]` tables of the configuration."""

import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from premisagent.model import toml_tables as toml
from premisagent.model.errors import UsageError
from premisagent.model.inspection import FILE_PLACEHOLDER, Inspector
from premisagent.model.monitoring_settings import parse_command

_EXIT_CODE = toml.whole_number(0, 255)


def read_inspectors(folder: str, value: Any) -> tuple[Inspector, ...]:
    """Read the tables. A relative path to a program starts from `folder`, the configuration's."""
    from premisagent.examine.inspect.validators import reserved_names

    taken, inspectors = {name.lower() for name in reserved_names()}, []
    for table in toml.each(toml.table)(value):
        inspectors.append(inspector := _inspector(folder, table))
        if inspector.name.lower() in taken:
            raise table.error("name", f"another validator is called {inspector.name}; rename it")
        taken.add(inspector.name.lower())
    return tuple(inspectors)


def _inspector(folder: str, table: toml.Table) -> Inspector:
    readers: Mapping[str, toml.Reader] = {
        "name": toml.text,
        "command": partial(_command, folder),
        "version-command": partial(_command, folder),
        "puids": toml.each(_puid),
        "valid": toml.each(_EXIT_CODE),
        "invalid": toml.each(_EXIT_CODE),
        "unchecked": _meanings,
    }
    values = table.read(readers, "name", "command", "puids")
    if not values["puids"]:
        raise table.error("puids", "it names no format")
    command, unchecked = values["command"], values.get("unchecked", ())
    if FILE_PLACEHOLDER in command[0]:
        raise table.error("command", "the file itself is never run; name a program first")
    if not any(FILE_PLACEHOLDER in each for each in command):
        command += (FILE_PLACEHOLDER,)
    others = {code for code, _ in unchecked}
    valid = frozenset(values.get("valid", {0} - others - set(values.get("invalid", ()))))
    invalid = frozenset(values.get("invalid", {1} - others - valid))
    if twice := valid & invalid | (valid | invalid) & others:
        raise table.error("", f"the exit code {min(twice)} is given two meanings")
    return Inspector(
        name=values["name"],
        command=command,
        puids=frozenset(values["puids"]),
        valid=valid,
        invalid=invalid,
        unchecked=unchecked,
        version_command=values.get("version-command", ()),
    )


def read_command(value: Any) -> tuple[str, ...]:
    """Read a list of words, or a line as a shell would split it."""
    if isinstance(value, list) and value:
        return tuple(map(toml.text, value))
    return parse_command(toml.text(value))


def _command(folder: str, value: Any) -> tuple[str, ...]:
    program, *arguments = read_command(value)
    if "/" in program:
        program = os.path.join(folder, os.path.expanduser(program))
    return (program, *arguments)


def _puid(value: Any) -> str:
    if not re.fullmatch(r"[\w.-]+/[\w.-]+", puid := toml.text(value)):
        raise UsageError(f"{puid!r} is not a PUID, such as fmt/354")
    return puid.lower() if re.match("(?i)(x-)?fmt/", puid) else puid


def _meanings(value: Any) -> tuple[tuple[int, str], ...]:
    """Read `{ 8 = "it is encrypted" }`, or a list of codes."""
    if isinstance(value, toml.Table):
        return tuple((_EXIT_CODE(code), toml.text(why)) for code, why in value.values.items())
    return tuple((code, f"it ended with exit code {code}") for code in toml.each(_EXIT_CODE)(value))
