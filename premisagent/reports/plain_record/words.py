"""A property, a format and a time, as a person reads them."""

import re

from premisagent.model.record import Format
from premisagent.model.traits import Property

_YES_NO = {"true": "yes", "false": "no"}


def property_in_words(given: Property) -> str:
    return ": ".join(name_and_value(given))


def name_and_value(given: Property) -> tuple[str, str]:
    name = re.sub(r"(?<=[a-z])([A-Z])", r" \1", given.name).lower()
    value = f"{given.value[2:-1]} seconds" if given.kind == "duration" else given.value
    return name, _YES_NO.get(value, value) if given.kind == "boolean" else value


def format_in_words(given: Format) -> str:
    if given.local_id:
        return f"{given.title} ({given.local_id}, not in PRONOM{', a guess' * given.guessed})"
    if not given.puid:
        return f"{given.title} (not identified by PRONOM)"
    return f"{given.title} ({given.puid}{', a guess' if given.guessed else ''})"


def clock(time: str) -> str:
    return f"{time[:10]} {time[11:19]} UTC" if time.endswith("Z") else time
