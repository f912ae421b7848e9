"""The configuration file, and the commands that check a host."""

import pytest

from tests.support.commands import unprivileged
from tests.support.files import CHECKOUT, flip, put
from tests.support.graphs import Described


@pytest.fixture
def check(cli, tmp_path):
    def run(text, encoding="utf-8"):
        return cli("config", "check", put(tmp_path / "config.toml", text.encode(encoding)))

    return run


def test_flags_then_collection_then_defaults(root, cli, tmp_path):
    put(root / "sub/a"), put(tmp_path / "other/b")
    text = b"""
        algorithms = ["md5"]
        [[collection]]
        path = "archive"
        Sidecar_Dir = "records"
        algorithm = "SHA-1"
        [[collection]]
        path = "other"
    """
    config = ("--config", put(tmp_path / "config.toml", text))
    cli("scan", root / "sub", *config)
    assert list(Described(tmp_path / "records/sub/a").digests) == ["sha1"]
    assert cli("scan", *config).code == 0
    assert list(Described(tmp_path / "other/b").digests) == ["md5"]
    cli("scan", root, *config, "--algorithm", "sha512")
    assert "sha512" in Described(tmp_path / "records/sub/a").digests
    assert cli("show", root / "sub/a", *config).code == 0
    root.rename(tmp_path / "away"), flip(tmp_path / "other/b")
    both = cli("verify", *config)
    assert (both.code, "offline" in both.err, "corrupt" in both.out) == (1, True, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_shipped_example_says_what_would_run(root, check, tmp_path, encoding):
    text = (CHECKOUT / "systemd/config.toml").read_text().replace("\n", "\r\n")
    text = text.replace("/srv/archive", str(root)).replace(
        "/var/lib/premisagent", str(tmp_path / "lib")
    )
    result = check(text, encoding)
    assert (result.code, "each file every 90 days, at most 100.0 MB/s" in result.out) == (0, True)
    assert not (tmp_path / "lib").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('\nverfy-every = "9d"', "line 2: unknown key 'verfy-every'; did you mean verify-every?"),
        (
            '[[collection]]\npath="a"\njobs=1\n[[collection]]\npath="b"\njobs=0',
            "line 6, collection 2",
        ),
        ("[[collection]]\njobs = 1", "path is missing"),
        ('[[collections]]\npath = "a"', "did you mean collection?"),
        ('rate = "fast"', "not a rate"),
        ("poll = 0", "longer than 0"),
        ("settle = true", "text in quotes"),
        ("settle = 5s", "line 1"),
        ('state-dir="s"\n[[collection]]\npath="a"\n[[collection]]\npath="b"', "of its own"),
        ('[[collection]]\npath="a"\n[[collection]]\npath="a/b"', "overlaps"),
        ('[[collection]]\npath="nowhere"', "no folder"),
        ('[email]\npassword = "hunter2"', "password-file"),
        ("a = " + "[" * 5000, "nested too deeply"),
        pytest.param("#" * 2_000_000, "limit", id="too large"),
    ],
)
def test_wrong_configuration_names_the_place_and_the_cure(check, text, words):
    result = check(text)
    assert (result.code, words in result.err, "hunter2" in result.err) == (2, True, False), (
        result.err
    )


def test_doctor_names_releases_and_cures(root):
    put(root / "a")
    healthy = unprivileged("doctor", root)
    assert (healthy.code, "DROID_SignatureFile" in healthy.out) == (0, True)
    put(root / "secret").chmod(0), root.chmod(0o555)
    result = unprivileged("doctor", root, "--json")
    ill = {
        each["subject"]
        for each in result.json["checks"]
        if each["health"] == "problem" and each["cure"]
    }
    assert (result.code, ill) == (3, {"state", "reading", "writing"})
