"""Nothing is written inside an OCFL object or storage root."""

import pytest

from tests.support.files import flip, put, snapshot
from tests.support.verdicts import verdict


def everything(folder):
    return snapshot(folder, state=True), sorted(folder.rglob("*"))


@pytest.fixture(params=["0=ocfl_object_1.1", "0=ocfl_1.0"])
def ocfl(request, root):
    put(root / "object" / request.param), put(root / "object/v1/content/a.txt")
    return root / "object"


@pytest.mark.parametrize("below", ["", "v1/content", "v1/content/a.txt"])
def test_path_inside_gets_its_sidecars_in_the_state(cli, scan, ocfl, tmp_path, below):
    before = everything(ocfl)
    assert scan(at=ocfl / below).code == 2
    for command in ("scan", "verify", "reindex"):
        assert cli(command, ocfl / below, "--state-dir", tmp_path / "state").code == 0
    assert everything(ocfl) == before
    assert list((tmp_path / "state/sidecars").rglob("a.txt.premis.ttl"))


def test_no_flag_writes_inside(cli, scan, root, ocfl):
    before = everything(ocfl)
    for flag in ("--state-dir", "--sidecar-dir"):
        assert scan(flag, ocfl / "v1/records").code == 2
    refused = [
        scan("--metrics-file", ocfl / "m.prom"),
        cli("report", root, "-o", ocfl / "v1/report.html"),
        cli("export", root, "--format", "csv", "-o", ocfl / "all.csv"),
    ]
    assert [(each.code, "is OCFL" in each.err) for each in refused] == [(2, True)] * 3
    assert everything(ocfl) == before


def test_sidecar_of_a_missing_file_is_not_rewritten_inside(cli, scan, root):
    file = put(root / "object/v1/a.txt")
    scan(), file.unlink(), put(root / "object/0=ocfl_object_1.1")
    assert cli("forget", file, "--reason", "gone").code == 0
    assert not list((root / "object").rglob("*.ttl"))


@pytest.mark.parametrize("by_hand", [False, True])
def test_root_that_has_become_ocfl_is_only_read_until_it_is_cured(
    cli, scan, root, tmp_path, by_hand
):
    file = put(root / "v1/a.txt")
    scan(), put(root / "0=ocfl_object_1.1")
    before = everything(root)
    for command in ("scan", "verify"):
        found = cli(command, root, "--quiet")
        assert (found.code, "nothing was recorded" in found.err, "relocate" in found.err) == (
            3,
            True,
            True,
        )
    assert cli("reindex", root).code == verdict(cli, root) == 3
    assert cli("query", root, "ASK {}").code == 0
    assert everything(root) == before
    flip(file)
    assert cli("verify", root).code == 1
    flip(file)
    if by_hand:
        (root / ".premisagent").rename(tmp_path / "state")
    else:
        assert (
            cli("relocate", root, "--to", tmp_path / "side", "--state-to", tmp_path / "state").code
            == 0
        )
    assert scan("--state-dir", tmp_path / "state").counts == {"new": 1, "ok": 1}
    assert {path.name for path in root.rglob("*")} == {"0=ocfl_object_1.1", "v1", "a.txt"}
