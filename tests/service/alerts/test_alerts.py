"""Alerts and metrics, from one-off runs and from the watcher."""

import json
import os
import shlex
import sys
import time
import urllib.request

import pytest
from aiosmtpd.controller import Controller
from prometheus_client.parser import text_string_to_metric_families

from tests.support.files import edit, flip, put, until
from tests.support.servers import PASSWORD, Hook, Mail, free_port


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = Hook()
    yield server
    server.shutdown(), server.server_close()


@pytest.fixture
def config(root, tmp_path, hook):
    put(tmp_path / "url", hook.url.encode() + b"\n"), put(tmp_path / "token", PASSWORD.encode())
    text = 'settle = 0.2\n[webhook]\nurl-file = "url"\ntoken-file = "token"\n'
    text += f'[[collection]]\npath = "{root}"'
    return put(tmp_path / "config.toml", text.encode())


def samples(text):
    return {
        (sample.name.removeprefix("premisagent_"), sample.labels.get("state")): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_problem_alerts_once_and_again_only_if_it_returns(root, cli, scan, hook, config):
    file = put(root / "a")
    cli("scan", "--config", config)
    flip(file)
    for command in ("verify", "scan", "verify"):
        assert cli(command, "--config", config).code == 1
    (alert,) = hook.alerts
    assert (alert["root"], alert["counts"]) == (str(root), {"corrupt": 1})
    assert hook.headers["Authorization"] == f"Bearer {PASSWORD}"
    flip(file), scan(), flip(file), cli("scan", "--config", config)
    assert len(hook.alerts) == 2


def test_undelivered_alerts_are_kept_and_merged_and_show_no_secret(root, cli, hook, config):
    files = [put(root / "a"), put(root / "b")]
    cli("scan", "--config", config)
    hook.status = 503
    for file in files:
        edit(file)
        said = cli("scan", "--config", config).err
        assert "will be tried again" in said
        assert PASSWORD not in said
        assert "secret-path" not in said
    hook.status = 200
    cli("scan", "--config", config), cli("scan", "--config", config)
    assert [alert["counts"] for alert in hook.alerts] == [{"changed": 2}]


def test_storage_that_took_its_state_along_still_alerts(root, cli, hook, config, tmp_path):
    put(root / "a")
    cli("scan", "--config", config)
    root.rename(tmp_path / "away"), root.mkdir()
    assert cli("verify", "--config", config).code == 3
    assert "offline" in hook.alerts[0]["errors"][0]


def test_command_gets_json_and_no_shell(root, scan, tmp_path):
    file = put(root / "$(touch hacked); x")
    scan()
    edit(file)
    script = "import sys; open(sys.argv[1], 'w').write(f'[{len(sys.argv)}, {input()}]')"
    scan("--alert-command", shlex.join([sys.executable, "-c", script, str(tmp_path / "$got")]))
    words, alert = json.loads((tmp_path / "$got").read_text())
    assert (words, alert["findings"][0]["path"]) == (2, file.name)


@pytest.mark.parametrize("tls", ["starttls", "implicit"])
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")
def test_mail_goes_over_verified_tls(root, cli, tmp_path, monkeypatch, tls):
    mail = Mail(tmp_path / "ca.pem", tls)
    text = (
        f'[email]\nhost = "127.0.0.1"\nport = {mail.port}\ntls = "{tls}"\nfrom = "a@example.org"\n'
        'to = "b@example.org"\nuser = "a"\npassword-env = "SMTP_SECRET"\n'
    )
    untrusting = put(tmp_path / "untrusting.toml", text.encode())
    config = put(tmp_path / "config.toml", text.encode() + b'ca-file = "ca.pem"')
    file = put(root / "a\nBcc: x@example.org")
    mail.controller.start()
    try:
        monkeypatch.setenv("SMTP_SECRET", "wrong-secret")
        refused = cli("config", "check", config, "--send-test")
        assert (refused.code, "wrong-secret" in refused.out + refused.err) == (3, False)
        monkeypatch.setenv("SMTP_SECRET", PASSWORD)
        assert "certificate" in cli("config", "check", untrusting, "--send-test").err
        assert cli("config", "check", config, "--send-test").code == 0
        cli("scan", root), edit(file), cli("scan", root, "--config", config)
    finally:
        mail.controller.stop()
    test, alert = mail.messages
    assert "test" in test["Subject"]
    assert "1 changed" in alert["Subject"]
    assert "a\\nBcc: x@example.org" in alert.get_content()


def test_watchers_flood_is_one_alert_that_outlasts_a_restart(root, watch, hook, config):
    files = [put(root / f"{n}") for n in range(300)]
    first = watch("--config", config).says("300 new")
    hook.status = 500
    for file in files:
        edit(file)
    until(lambda: hook.refused)
    assert first.stop() == 0
    hook.status = 200
    watch("--config", config)
    until(lambda: hook.alerts)
    time.sleep(1)
    assert [alert["counts"] for alert in hook.alerts] == [{"changed": 300}]


def test_metrics_of_a_run(root, scan, verify, tmp_path):
    put(root / "a"), put(root / "b")
    scan()
    flip(root / "a")
    verify("--metrics-file", tmp_path / "m.prom")
    found = samples((tmp_path / "m.prom").read_text())
    assert (found["files", "ok"], found["files", "corrupt"], found["errors", None]) == (1, 1, 0)
    assert found["bytes_read_total", None] == 50
    assert found["last_success_timestamp_seconds", None] > 1e9
    assert (
        scan("--metrics-file", tmp_path / "nowhere/m.prom").err.count("cannot write metrics") == 1
    )


def test_metrics_of_the_watcher(root, watch, tmp_path):
    port, file = free_port(), tmp_path / "m.prom"
    watcher = watch(
        root,
        "--settle",
        0.1,
        "--metrics-listen",
        f"127.0.0.1:{port}",
        "--metrics-file",
        file,
        "--log-format",
        "json",
    ).says("scanned")
    put(root / "a")
    until(lambda: file.exists() and samples(file.read_text()).get(("files", "ok")))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/metrics") as answer:
        found = samples(answer.read().decode())
    assert (found["files", "ok"], found["bytes", None]) == (1, 10)
    assert {"backlog_files", "oldest_check_age_seconds"} <= {name for name, _ in found}
    assert all("message" in json.loads(line) for line in watcher.log.splitlines())


def test_refused_alert_holds_up_no_later_one_and_all_are_valid_unicode(root, cli, hook, config):
    odd, plain = put(root / os.fsdecode(b"caf\xe9")), put(root / "plain")
    cli("scan", "--config", config)
    hook.refuses = "caf"
    for file in (odd, plain):
        file.unlink(), cli("scan", "--config", config)
    assert [each["path"] for alert in hook.alerts for each in alert["findings"]] == ["plain"]
    hook.refuses = None
    cli("scan", "--config", config)
    assert [each["path"] for each in hook.alerts[1]["findings"]] == [r"caf\xe9"]


def test_each_recipient_gets_the_mail_once(root, cli, scan, tmp_path):
    class Handler:
        async def handle_RCPT(self, _server, _session, envelope, address, _options):
            if address in busy:
                return "450 try later"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, _server, _session, envelope):
            got.extend(envelope.rcpt_tos)
            return "250 OK"

    got, busy, port = [], {"b@example.org"}, free_port()
    text = f'[email]\nhost = "127.0.0.1"\nport = {port}\ntls = "none"\nfrom = "x@example.org"\n'
    config = put(tmp_path / "c.toml", f'{text}to = ["a@example.org", "B <b@example.org>"]'.encode())
    file, server = put(root / "a"), Controller(Handler(), "127.0.0.1", port)
    scan(), edit(file), server.start()
    try:
        assert "refused b@example.org (450)" in scan("--config", config).err
        busy.clear(), scan("--config", config), scan("--config", config)
    finally:
        server.stop()
    assert got == ["a@example.org", "b@example.org"]


def test_run_on_one_collection_leaves_the_metrics_of_another(root, scan, tmp_path):
    file, flags = put(root / "a"), ("--metrics-file", tmp_path / "m.prom")
    scan(), edit(file), scan(*flags)
    before = {line for line in flags[1].read_text().splitlines() if str(root) in line}
    scan(*flags, at=put(tmp_path / "other/b").parent)
    after = flags[1].read_text().splitlines()
    assert before < set(after)
    assert len(after) == len(set(after))
