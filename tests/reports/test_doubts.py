"""The cure that a doubt names can be run, and clears it."""

import re
import shlex

from tests.support.files import put
from tests.support.verdicts import make_bag, tamper, verdict


def cure_in(result):
    return shlex.split(re.search("`premisagent (.*?)`", result.err)[1])


def test_killed_run_on_a_folder_that_was_renamed_since(root, cli, scan, verify):
    put(root / "shelf/box/a"), scan(), verify(at=root / "shelf/box")
    tamper(root, "UPDATE runs SET ended = NULL WHERE command = 'verify'")
    (root / "shelf/box").rename(root / "shelf/renamed")
    cure = cure_in(scan())
    assert cure == ["verify", str(root / "shelf")]
    assert cli(*cure).code == verdict(cli, root) == 0


def test_patterns_that_exclude_everything(root, cli, scan):
    put(root / "a"), scan()
    ignore = put(root / ".premisignore", b"*\n")
    result = scan()
    assert (result.code, ".premisignore" in result.err) == (3, True)
    assert "name it" in cli("forget", root, "--reason", "unwanted").err
    ignore.unlink()
    assert cli(*cure_in(result)).code == verdict(cli, root) == 0


def test_dry_run_does_not_pass_over_an_invalid_bag(root, cli, scan, verify):
    put(make_bag(root / "bag", "a") / "data/extra"), scan(), cli("import", root / "bag")
    assert scan("--dry-run").code == verify("--dry-run").code == verdict(cli, root) == 1


def test_wrong_pattern_is_wrong_usage(root, scan):
    put(root / "a")
    result = scan("--exclude", "[z-a]")
    assert (result.code, "z-a" in result.err) == (2, True)
