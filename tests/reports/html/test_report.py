"""The HTML report says what the catalog knows, and file names stay text in a browser."""

import base64
import hashlib
import json
import os
import shlex
import shutil
import subprocess

import lxml.html
import pikepdf
import pytest

from tests.support import samples
from tests.support.commands import unprivileged
from tests.support.files import edit, flip, put, sidecar, snapshot
from tests.support.verdicts import tamper

SOUND, DOUBTFUL, DAMAGED = "No problems found", "Not fully checked", "Action needed"
HOSTILE = {
    "<img src=x onerror=document.title='run'>": "<img src=x onerror=document.title='run'>",
    "<script>document.title='run'<": "<script>document.title='run'<",
    "<!-- \"&amp;' {{ 7*7 }} $(echo)": "<!-- \"&amp;' {{ 7*7 }} $(echo)",
    "two\nlines\x1b'\\": r"two\nlines\x1b'" + "\\",
    "photo\u202egpj.exe\u200f": r"photo\u202egpj.exe\u200f",
    os.fsdecode(b"latin\xe9"): r"latin\xe9",
    "w" * 240: "w" * 240,
}


class Page:
    def __init__(self, source):
        self.source, self.tree = source, lxml.html.fromstring(source)

    def text(self, name):
        return " ".join(self.tree.get_element_by_id(name).text_content().split())

    @property
    def verdict(self):
        return self.text("verdict-label")

    def rows(self, name):
        rows = self.tree.xpath(f"//*[@id='list-{name}']//tbody/tr")
        return [[cell.text_content().strip() for cell in row] for row in rows]

    def commands(self, name):
        return [each.text for each in self.tree.xpath(f"//*[@id='{name}']//code")]


@pytest.fixture
def report(cli, root, tmp_path):
    def write(*flags, at=root):
        result = cli("report", at, "-o", tmp_path / "report.html", *flags)
        assert (result.code, result.out, result.err) == (0, "", "")
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return write


@pytest.fixture
def browser(tmp_path):
    """Open a page in Chromium with a script added; return the page and what the script returned."""
    chromium = shutil.which("chromium") or pytest.skip("chromium is not installed")

    def visit(page, body):
        script = f"document.body.dataset.result = JSON.stringify((() => {{ {body} }})());"
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        source = page.source.replace("script-src ", f"script-src &#39;sha256-{digest}&#39; ", 1)
        copy = tmp_path / "driven.html"
        copy.write_text(source.replace("</body>", f"<script>{script}</script></body>"), "utf-8")
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
            "--disable-background-networking",
            "--disable-component-update",
            "--window-size=500,800",
        ] + ["--no-sandbox"] * (os.geteuid() == 0)
        profile = f"--user-data-dir={tmp_path / 'profile'}"
        command = [chromium, *flags, profile, "--dump-dom", copy.as_uri()]
        done = subprocess.run(command, capture_output=True, timeout=120, check=True)
        shown = Page(done.stdout.decode())
        return shown, json.loads(shown.tree.body.get("data-result"))

    return visit


def test_sound_collection_is_sound_only_as_of_its_last_checks(root, scan, report):
    put(root / "a.txt"), put(root / "b.txt"), (root / "link").symlink_to("a.txt")
    scan()
    before = snapshot(root)
    page = report()
    assert page.verdict == SOUND
    assert "All 2 recorded files were intact when last checked" in page.text("verdict")
    assert "not of this moment" in page.text("verdict")
    assert snapshot(root) == before


def test_the_commands_shown_settle_each_problem(root, cli, scan, verify, replica, report):
    names = ("it's corrupt", "is missing", "was $edited", "bad record")
    corrupt, missing, edited, misrecorded = (put(root / name) for name in names)
    scan()
    copy = replica()
    flip(corrupt), missing.unlink(), edit(edited), sidecar(misrecorded).write_text("junk")
    verify()
    page = report()
    assert page.verdict == DAMAGED
    for state, name in zip(("corrupt", "missing", "changed", "bad-record"), names, strict=True):
        assert [row[0] for row in page.rows(state)] == [name]
    for line in page.commands("problems"):
        cli(*(copy if word == "REPLICA" else word for word in shlex.split(line)[1:]))
    assert report().verdict == SOUND


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("DELETE FROM runs", "no run has been through all"),
        ("UPDATE files SET checked_at = NULL WHERE id = 2", "1 file has never been checked"),
        ("UPDATE files SET checked_at = 1e9", "2 files have gone unchecked for over 365 days"),
        ("INSERT INTO runs (command, scope, started) VALUES ('scan', x'', 1)", "not finished"),
        ("UPDATE runs SET failure = 'no room'", "a scan has not finished"),
        ("UPDATE runs SET failure = 'no room', command = 'watch'", "a scan has not finished"),
        ("DELETE FROM files", "no file here has a record"),
    ],
)
def test_doubt_is_never_called_sound(root, scan, report, statement, words):
    put(root / "a.txt"), put(root / "b.txt")
    scan()
    tamper(root, statement)
    page = report()
    assert (page.verdict, words in page.text("verdict")) == (DOUBTFUL, True)


def test_killed_scan_stays_a_doubt_until_all_of_it_is_scanned(root, scan, verify, report):
    put(root / "box/a.txt")
    scan()
    tamper(root, "INSERT INTO runs (command, scope, started) VALUES ('scan', x'', 1)")
    verify(), scan(at=root / "box")
    assert report().verdict == DOUBTFUL
    scan()
    assert report().verdict == SOUND


def test_stale_after_sets_what_is_overdue(root, scan, report):
    put(root / "a.txt")
    scan()
    tamper(root, "UPDATE files SET checked_at = checked_at - 40 * 86400")
    assert report("--stale-after", "30d").verdict == DOUBTFUL
    page = report("--stale-after", "50d")
    assert (page.verdict, "30 to 90 days ago 1 100%" in page.text("checks")) == (SOUND, True)


@pytest.mark.parametrize("scope", ["", "disk", "disk/sub"])
def test_offline_storage_is_a_doubt_at_any_depth(root, scan, report, tmp_path, scope):
    put(root / "top.txt"), put(root / "disk/sub/a.txt")
    scan()
    (root / "disk").rename(tmp_path / "away"), (root / "disk").mkdir()
    scan()
    page = report(at=root / scope)
    assert (page.verdict, "storage was offline" in page.text("verdict")) == (DOUBTFUL, True)


def test_unreadable_folder_casts_doubt_on_what_is_below(root, scan, report):
    put(root / "top.txt"), put(root / "box/sub/a.txt")
    scan()
    (root / "box").chmod(0)
    assert unprivileged("verify", root).code == 3
    (root / "box").chmod(0o755)
    assert report(at=root / "box/sub").verdict == DOUBTFUL
    assert report(at=root / "top.txt").verdict == SOUND


def test_figures_leave_out_other_folders_and_forgotten_files(root, cli, scan, report, tmp_path):
    box, twin = root / "box", b"the same words\n" * 100
    for path in (box / "a.txt", box / "b.txt", box / "gone.txt", root / "box2/c.txt"):
        os.utime(put(path, twin), (1e9, 1e9))
    os.link(box / "a.txt", box / "link.txt")
    put(box / "picture.txt", samples.png()), put(box / "noise", b"\x00\x01\xfe\x07" * 9)
    os.utime(box / "picture.txt", (0, 0)), os.utime(box / "noise", (7e9, 7e9))
    plan = put(tmp_path / "plan.csv", b"PUID,Risk,Action\nx-fmt/111,High <b>,Print it\n")
    scan("--format-plan", plan)
    (box / "gone.txt").unlink()
    scan()
    assert cli("forget", box / "gone.txt", "--reason", "a copy").code == 0
    page = report(at=box)
    assert page.rows("formats")[0] == ["Plain Text File", "x-fmt/111", "3", "4.5 kB"]
    assert page.rows("risk")[0][:4] == ["Plain Text File", "High <b>", "Print it", "3"]
    assert [row[0] for row in page.rows("unidentified")] == ["box/noise"]
    assert [row[0] for row in page.rows("mismatches")] == ["box/picture.txt"]
    assert [row[1:] for row in page.rows("duplicates")] == [["3", "1.5 kB", "1.5 kB"]]
    years = [(row[0].split()[0], row[1]) for row in page.rows("years")]
    assert years == [("Before", "1"), ("2001", "3"), ("In", "1")]


def test_locks_are_not_ruled_out_until_they_are_looked_for(root, cli, scan, report):

    with pikepdf.new() as pdf:
        pdf.save(root / "a.pdf", encryption=pikepdf.Encryption(user="u", owner="o"))
    scan("--no-properties")
    page = report()
    assert "Not known to have been examined for these: 1 file" in page.text("locks")
    cli(*shlex.split(page.commands("locks")[0])[1:])
    ((path, restriction),) = report().rows("locked")
    assert (path, "password is needed" in restriction) == ("a.pdf", True)


def test_long_list_is_cut_with_a_command_that_gives_the_rest(root, cli, scan, report, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    files = [put(root / f"{number}.txt") for number in range(131)]
    scan(*state)
    for file in files[1:]:
        file.unlink()
    scan(*state)
    page = report(*state)
    assert len(page.rows("missing")) == 100
    assert "100 of 130 are listed, and 30 left out" in page.text("list-missing")
    (line,) = page.commands("list-missing")
    assert len(cli(*shlex.split(line)[1:]).json["findings"]) == 130


def test_recorded_file_is_not_overwritten(root, cli, scan):
    file = put(root / "a.html", b"mine")
    scan()
    assert (cli("report", root, "-o", file).code, file.read_bytes()) == (2, b"mine")


@pytest.mark.parametrize("name", HOSTILE, ids=range(len(HOSTILE)))
def test_shell_reads_a_hostile_name_back_exactly(root, scan, report, name):
    file = put(root / name)
    scan(), edit(file), scan()
    line = report().commands("problems")[0]
    script = f'premisagent() {{ printf %s "$2"; }}; {line}'
    said = subprocess.run(["bash", "-c", script], capture_output=True, cwd=root, check=True)
    assert (line.isprintable(), said.stdout) == (True, os.fsencode(file))


def test_hostile_names_stay_text_in_a_browser(root, scan, report, browser):
    box = root / "</title><script>document.title='run'</script>"
    files = [put(box / name, b"\x00\x01\xfe\x07" * 9) for name in HOSTILE]
    scan(), edit(files[0]), scan()
    page, seen = browser(
        report(at=box),
        """
        document.querySelectorAll("details").forEach((each) => (each.open = true));
        const unlisted = document.createElement("script");
        unlisted.textContent = "document.title = 'run'";
        document.head.append(unlisted);
        unlisted.remove();
        const view = document.documentElement;
        return {
          scripts: document.scripts.length,
          images: document.images.length,
          styled: getComputedStyle(document.querySelector(".tiles")).display == "grid",
          fits: view.scrollWidth <= view.clientWidth,
        };""",
    )
    assert seen == {"scripts": 2, "images": 0, "styled": True, "fits": True}
    assert page.tree.findtext(".//title").startswith("Preservation report: script>")
    shown = {row[0].rpartition("/")[2] for row in page.rows("unidentified")}
    assert shown == set(HOSTILE.values())
    assert page.tree.xpath("//meta[@http-equiv]/@content")[0].startswith("default-src 'none';")
    assert all(link.startswith("#") for link in page.tree.xpath("//@href | //@src"))


def test_tables_sort_by_value_and_filter_in_a_browser(root, scan, report, browser):
    sizes = {"a": 900, "b": 20_000, "c10": 3_000, "c9": 40, "d": 1_000_000, "e": 8}
    for name, size in sizes.items():
        put(root / name, b"\x00\x01\xfe\x07" * (size // 4))
    scan()
    _, seen = browser(
        report(),
        """
        const list = document.getElementById("list-unidentified");
        const names = () => [...list.querySelectorAll("tbody tr")]
          .filter((row) => row.offsetHeight).map((row) => row.cells[0].textContent).join(" ");
        const [name, , size] = list.querySelectorAll("th button");
        const seen = [size, size, name].map((button) => (button.click(), names()));
        const input = list.querySelector("input");
        input.value = "C1";
        input.dispatchEvent(new Event("input"));
        return [...seen, names(), list.querySelector("output").textContent];""",
    )
    assert seen[:4] == ["d b c10 a c9 e", "e c9 a c10 b d", "a b c9 c10 d e", "c10"]
    assert seen[4].startswith("1 of the 6 listed")
