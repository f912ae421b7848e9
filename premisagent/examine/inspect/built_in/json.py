"""Parse a JSON file, keeping none of its values."""

import json
from typing import NoReturn

from premisagent.examine.formats.errors import CutShortError, InvalidError
from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.no_verdict import UncheckedError

LARGEST = 256 << 20


def validate(source: Source) -> list[str]:
    if source.size > LARGEST:
        raise UncheckedError("it is larger than the limit of 256 MiB for JSON")
    try:
        json.loads(
            source.file.read(),
            object_pairs_hook=_drop,
            parse_int=_drop,
            parse_float=_drop,
            parse_constant=_refuse,
        )
    except RecursionError:
        raise UncheckedError("it is nested too deeply to be checked") from None
    except UnicodeDecodeError as error:
        raise InvalidError(f"byte {error.start:,} is not {error.encoding.upper()}") from None
    except json.JSONDecodeError as error:
        if error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated"):
            raise CutShortError("it ends before its value does") from None
        cause = error.msg.removesuffix(" at").lower()
        raise InvalidError(f"line {error.lineno:,}, column {error.colno:,}: {cause}") from None
    return []


def _drop(_value: object) -> None:
    return None


def _refuse(word: str) -> NoReturn:
    raise InvalidError(f"it has the value {word}, which JSON does not allow")
