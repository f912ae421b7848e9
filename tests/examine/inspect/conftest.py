"""Fixtures for the tests of validators."""

import importlib

import pytest

from premisagent.examine.formats.errors import CutShortError, FormatError, InvalidError
from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.no_verdict import UncheckedError


@pytest.fixture
def judge(tmp_path):
    """Return what a built-in validator says of some bytes: its verdict, a colon and its words."""

    def verdict(module, data):
        (tmp_path / "file").write_bytes(data)
        validator = importlib.import_module(f"premisagent.examine.inspect.built_in.{module}")
        try:
            with open(tmp_path / "file", "rb") as file:
                remarks = validator.validate(Source(file))
            return f"valid: {'; '.join(remarks)}".removesuffix(": ")
        except CutShortError as error:
            return f"invalid: {error.note}"
        except InvalidError as error:
            return f"invalid: {'; '.join(error.args)}"
        except (UncheckedError, FormatError) as error:
            return f"unchecked: {'; '.join(error.args)}"

    return verdict
