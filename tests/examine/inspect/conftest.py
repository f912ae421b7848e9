"""Fixtures for the tests of validators."""

import importlib

import pytest

from premisagent.examine.inspect.answers import InvalidError, UncheckedError


@pytest.fixture
def judge(tmp_path):
    """Return what a built-in validator says of some bytes: its verdict, a colon and its words."""

    def verdict(module, data):
        (tmp_path / "file").write_bytes(data)
        validator = importlib.import_module(f"premisagent.examine.inspect.built_in.{module}")
        try:
            with open(tmp_path / "file", "rb") as file:
                return f"valid: {'; '.join(validator.validate(file))}".removesuffix(": ")
        except InvalidError as error:
            return f"invalid: {'; '.join(error.args)}"
        except UncheckedError as error:
            return f"unchecked: {'; '.join(error.args)}"

    return verdict
