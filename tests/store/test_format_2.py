"""What a release of catalog format 2 wrote opens whole. The archive beside this is never remade."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.files import sidecar
from tests.support.pages import listed
from tests.support.totals import assert_totals_equal_a_recount


@pytest.fixture
def root(tmp_path):
    subprocess.run(
        ["tar", "-xJf", Path(__file__).with_name("format2.tar.xz"), "-C", tmp_path], check=True
    )
    return tmp_path / "archive"


@pytest.mark.parametrize("lost", ["nothing", "the sidecars", "the catalog"])
def test_problems_faults_and_history_open_whole(root, cli, lost):
    if lost == "the catalog":
        for path in root.glob(".premisagent/catalog.*"):
            path.unlink()
    for path in root.rglob("*.premis.ttl") if lost == "the sidecars" else ():
        path.unlink()
    result = cli("verify", "--config", root.parent / "config.toml", "--json")
    assert (result.counts, result.json["excluded"]) == ({"ok": 7, "corrupt": 1}, 1)
    assert result.json["fault_counts"] == {"infected": 0, "invalid": 1, "cut-short": 0}
    (invalid,) = listed(cli, root, "--verdict", "invalid")
    assert invalid["cut_short"]
    assert len(cli("show", root / "edited.txt", "--json").json["earlier"]) == 1
    assert "Of another delivery" in sidecar(root / "minutes.txt").read_text()
    assert_totals_equal_a_recount(root / ".premisagent/catalog.sqlite")


def test_checks_that_only_the_catalog_has_are_kept(root, cli):
    letter = root / "letter.pdf"
    assert "checkCount" not in sidecar(letter).read_text()
    assert 'checkCount "3"' in cli("export", letter, "--format", "turtle").out
    cli("verify", root)
    assert 'checkCount "4"' in sidecar(letter).read_text()


def test_settings_a_persons_identification_and_bad_bytes_are_remembered(root, cli):
    (root / "new.json").write_text("{}")
    shutil.copy(root / "rotten.txt", root / "copy.txt")
    assert cli("scan", root, "--reidentify", "--json").states["copy.txt"] == "corrupt"
    assert "validation: success" in cli("show", root / "new.json").out
    assert cli("show", root / "table.dat", "--json").json["formats"][0]["puid"] == "x-fmt/18"
