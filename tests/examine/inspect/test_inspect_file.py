"""No validator can pass a file that a scan calls cut short."""

import io
import json
import zipfile

import pytest

from tests.support import format_samples as made
from tests.support.files import put
from tests.support.inspecting import said, verdicts


def with_comment():
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("a.txt", "one\n" * 100)
        archive.comment = b"a long comment " * 40
    return saved.getvalue()


def listed(cli, root):
    return [json.loads(line) for line in cli("list", root, "--json").out.splitlines()]


@pytest.mark.parametrize("flags", [(), ("--no-properties",)])
def test_a_cut_that_a_built_in_validator_misses_makes_a_file_invalid(scan, inspect, root, flags):
    whole = {"comment.zip": with_comment(), "second-picture.jpg": made.WHOLE["mpo"]()}
    for name, data in whole.items():
        put(root / name, data)
        put(root / "cut" / name, data[:-200])
    scan(*flags)
    found = inspect()
    assert verdicts(found) == {f"cut/{name}": "invalid" for name in whole}
    assert said(found, "cut/comment.zip") == (
        "it is cut short: it has 908 bytes, and should have at least 1,108; "
        "the validator itself missed this"
    )


def test_an_inspector_that_passes_everything_passes_no_cut_file(cli, scan, inspect, root, tmp_path):
    for kind, make in made.WHOLE.items():
        put(root / f"a.{kind}", make()[:-9])
    scan()
    puids = sorted({row["puid"] for row in listed(cli, root)} - {None, ""})
    table = f'[[inspector]]\nname = "lenient"\ncommand = "true"\npuids = {json.dumps(puids)}'
    found = inspect("--config", put(tmp_path / "config.toml", table.encode()))
    assert all(row["cut_short"] and row["verdict"] != "valid" for row in listed(cli, root))
    for name in ("a.bmp", "a.sqlite"):  # found by a reader, and by a length check
        assert said(found, name).endswith("the validator itself missed this")
