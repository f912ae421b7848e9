"""Who is answered: the address, the Host header and the password file. Nothing here listens."""

import bcrypt
import pytest

from tests.support.files import put
from tests.support.pages import Pages


def line(name, password):
    hashed = bcrypt.hashpw(password.encode(), bcrypt.gensalt(4)).decode()
    return f"{name}:{hashed.replace('$2b$', '$2y$')}\n"  # as htpasswd spells it


@pytest.fixture
def archive(root, scan):
    put(root / "a"), scan()
    return root


def test_only_loopback_is_served_without_signing_in(archive, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("premisagent.web.server.serve", lambda *_, **__: pytest.fail("it served"))
    config = put(tmp_path / "c.toml", b'[serve]\nlisten = "[::]:8470"')
    for flags in (
        ("--listen", "0.0.0.0:8470"),
        ("--allow-host", "archive.example.org"),
        ("--config", config),
    ):
        result = cli("serve", archive, *flags)
        assert (result.code, "--password-file" in result.err) == (2, True)
    assert cli("config", "check", config).code == 2


def test_host_header_has_to_be_a_name_of_this_server(archive, cli):
    def answered(*hosts):
        return [pages.get("", headers={"Host": each}).status_code == 200 for each in hosts]

    pages = Pages(cli, archive)
    assert all(answered("localhost:8470", "127.0.0.1", "[::1]:8470", "LOCALHOST."))
    assert not any(answered("example.org", "localhost.example.org", "a@localhost", "192.0.2.1", ""))
    pages = Pages(cli, archive, "--proxy-signs-in", "--allow-host", "Archive.example.org")
    assert answered("archive.example.org:443", "other.example.org") == [True, False]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_password_file_guards_every_address(archive, cli, tmp_path, encoding):
    def write(text):
        put(tmp_path / "passwords", text.replace("\n", "\r\n").encode(encoding))

    def status(*auth, address=""):
        return pages.get(address, auth=auth or None).status_code

    write("# staff\n" + line("zoë", "pâss:word") + line("guest", "other"))
    text = f'[serve]\npassword-file = "passwords"\n[[collection]]\npath = "{archive}"'
    pages = Pages(cli, "--config", put(tmp_path / "c.toml", text.encode()))
    addresses = [rule.rule[1:] for rule in pages.client.application.url_map.iter_rules()]
    assert {status(address=each) for each in (*addresses, "absent")} == {401}
    assert status("zoë", "pâss:word") == status("guest", "other") == 200
    for wrong in (("zoë", "other"), ("nobody", "pâss:word"), ("zoë", ""), ("zoë", "x" * 500)):
        assert status(*wrong) == 401
    assert pages.get("", headers={"Authorization": "Basic é!"}).status_code == 401
    write(line("guest", "other"))
    assert (status("zoë", "pâss:word"), status("guest", "other")) == (401, 200)
    (tmp_path / "passwords").unlink()
    assert status("guest", "other") == 503


def test_wrong_password_file_is_refused_without_being_quoted(archive, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("premisagent.cli.output.logs.start_logging", lambda **_: None)
    monkeypatch.setattr("premisagent.web.server._listening", lambda *_: pytest.fail("it listened"))
    for text, words in (
        ("guest:in-the-clear\n", "line 1: not NAME:BCRYPT-HASH"),
        ("# nobody\n", "names nobody"),
        (line("guest", "a") + line("guest", "b"), "given twice"),
        ("#" * (2 << 20), "limit of 1 MiB"),
    ):
        result = cli("serve", archive, "--password-file", put(tmp_path / "p", text.encode()))
        assert (result.code, words in result.err, "clear" in result.err) == (2, True, False)
