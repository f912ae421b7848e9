"""Read a format plan, and keep it in the state folder for later commands."""

import json
import os
from dataclasses import astuple
from pathlib import Path

from premisagent.model.errors import StoreError, UsageError, reason
from premisagent.model.format_plan import LARGEST, Advice, FormatPlan, parse_plan
from premisagent.storage.local.durable import replace_file

PLAN_FILE = b"format-plan.json"


def read_plan(path: str) -> FormatPlan:
    try:
        with open(path, "rb") as file:
            return parse_plan(file.read(LARGEST + 1))
    except OSError as error:
        raise UsageError(f"cannot read the format plan {path}: {reason(error)}") from None
    except UsageError as error:
        raise UsageError(f"the format plan {path}: {error}") from None


def kept_plan(path: bytes) -> FormatPlan:
    try:
        kept = json.loads(Path(os.fsdecode(path)).read_bytes())
        return {puid: Advice(*map(tuple, columns)) for puid, columns in kept.items()}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, TypeError, AttributeError) as error:
        where = os.fsdecode(path)
        raise StoreError(f"{where} is damaged; delete it and give --format-plan again") from error


def keep_plan(path: bytes, plan: FormatPlan) -> None:
    if kept_plan(path) != plan:
        replace_file(
            path, json.dumps({puid: astuple(each) for puid, each in plan.items()}).encode()
        )
