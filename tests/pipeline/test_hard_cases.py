"""Names, file types, contents and faults that have broken other tools."""

import hashlib
import os
import resource
import signal
import socket
import subprocess
import time
import unicodedata
from datetime import datetime
from urllib.parse import unquote_to_bytes, urlsplit

import pytest
from rdflib import DCTERMS, RDF, RDFS, SKOS, URIRef

from tests.support import samples
from tests.support.commands import COMMAND, environment, spawn, unprivileged
from tests.support.files import edit, put, sidecar, until
from tests.support.graphs import EBUCORE, PREMIS, Described

NAMES = [
    b"Th\xe9r\xe8se.pdf",
    unicodedata.normalize("NFC", "café").encode(),
    unicodedata.normalize("NFD", "café").encode(),
    b"a\nb",
    b"Icon\r",
    b"50% <v2>#?.txt",
    b'a"""b\\',
    b"-rf",
    b"trailing ",
    "\x1b[2J\x9b\u202egpj.exe".encode(),
]


@pytest.mark.parametrize("language", ["C.UTF-8", "C"])
def test_odd_names_each_get_a_record_and_never_reach_the_terminal_raw(root, language):
    files = [put(root / os.fsdecode(name), samples.pdf(name.hex())) for name in NAMES]
    env = environment(LANG=language, LC_ALL=language, PYTHONUTF8=0, PYTHONCOERCECLOCALE=0)
    assert spawn("scan", root, "--json", env=env).counts == {"new": len(NAMES)}
    for file in files:
        record = Described(file)
        assert record.puids() == ["fmt/18"]
        uri = urlsplit(record.value(DCTERMS.identifier, record.location))
        assert unquote_to_bytes(uri.path) == os.fsencode(file)
        assert record.value(RDF.value, record.location) == os.fsencode(file).decode(
            errors="replace"
        )
        edit(file)
    told = spawn("scan", root, env=env).out
    assert sum(line.startswith("changed") for line in told.split("\n")) == len(NAMES)
    shown = spawn("show", files[-1], env=env).out
    assert (told + shown + sidecar(files[-1]).read_text()).translate({9: "", 10: ""}).isprintable()


def test_longest_names_get_a_sidecar_each(root, scan):
    names = ["n" * 254 + "a", "n" * 254 + "b", "é" * 122 + "x"]
    for name in names:
        put(root / name)
    assert scan().counts == {"new": 3}
    found = [Described(None, at=path) for path in root.glob("*.premis.ttl")]
    assert sorted(record.value(PREMIS.originalName) for record in found) == names
    (root / ".premisagent/catalog.sqlite").unlink(), (root / names[0]).unlink()
    assert scan().counts == {"ok": 2, "missing": 1}


def test_file_under_1200_folders_gets_a_record(root, scan):
    folder = os.open(root, os.O_RDONLY)
    for _ in range(1200):
        os.mkdir("deep", dir_fd=folder)
        parent, folder = folder, os.open("deep", os.O_RDONLY, dir_fd=folder)
        os.close(parent)
    try:
        os.close(os.open("a.txt", os.O_CREAT, dir_fd=folder))
        assert scan().counts == {"new": 1}
        assert "a.txt.premis.ttl" in os.listdir(folder)
        assert scan().counts == {"ok": 1}
    finally:
        os.close(folder)
        subprocess.run(["rm", "-rf", root / "deep"], check=True)  # too deep for shutil


def test_what_is_not_a_file_is_skipped(root, scan, monkeypatch):
    os.mkfifo(root / "pipe")
    (root / "dangling").symlink_to("nowhere"), (root / "up").symlink_to("..")
    monkeypatch.chdir(root)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("socket")
    result = scan()
    assert (result.code, result.counts) == (0, {"skipped": 4})


def test_content_decides_over_the_extension(root, scan):
    empty, text = put(root / "empty.pdf", b""), put(root / "text.pdf", samples.text())
    png, docx = put(root / "a.jpg", samples.png()), put(root / "a.doc", samples.docx())
    scan()
    for record in map(Described, (empty, text)):
        assert record.puids() == record.puids(SKOS.closeMatch) == []
        assert record.value(EBUCORE.hasMimeType) != "application/pdf"
    for record, puid in ((Described(png), "fmt/11"), (Described(docx), "fmt/412")):
        assert (record.puids(), record.outcomes("for")) == ([puid], ["war"])
        assert "extension mismatch" in record.notes("for")


def test_broken_containers_keep_their_digests_and_the_complaint(root, scan):
    half = put(root / "half.docx", samples.docx()[:400])
    ole = put(root / "zeros.doc", bytes.fromhex("d0cf11e0a1b11ae1") + bytes(4000))
    assert scan().code == 0
    for file, complaint in ((half, "zip:"), (ole, "mscfb:")):
        assert Described(file).digests["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
        assert complaint in Described(file).notes("for")


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ("time.sleep(600)", "no answer"),
        ("os.abort()", "Aborted"),
        ("[bytearray(1 << 31) for _ in range(1000)]", "more memory than a worker may use"),
    ],
)
def test_engine_that_fails_costs_one_step_of_one_file(root, faults, action, cause):
    files = [put(root / f"{n}.txt") for n in range(20)]
    poison = put(root / "5.txt", b"POISON\n")
    env = faults.engine(action)
    result = spawn("scan", root, "--json", "--time-limit", "2", env=env)
    assert (result.code, result.counts) == (0, {"new": 20})
    record = Described(poison)
    assert record.digests["sha256"] == hashlib.sha256(b"POISON\n").hexdigest()
    assert (record.outcomes("for"), cause in record.notes("for")) == (["fai"], True)
    assert sum(Described(file).outcomes("for") == ["suc"] for file in files) == 19
    hits = faults.hits
    assert spawn("scan", root, "--json", env=env).counts == {"ok": 20}
    assert faults.hits == hits
    spawn("scan", root, "--reidentify")
    assert Described(poison).outcomes("for") == ["fai", "suc"]


def test_engine_that_cannot_load_stops_the_run_and_records_nothing(root, faults):
    file = put(root / "a.txt")
    result = spawn("scan", root, env=faults.in_worker("sys.modules['pygfried'] = None"))
    assert (result.code, "cannot be loaded" in result.err) == (3, True)
    assert not sidecar(file).exists()


def test_without_libmagic_there_is_one_warning(root, faults):
    files = [put(root / f"{n}.pdf") for n in range(100)]
    result = spawn("scan", root, env=faults.in_worker("sys.modules['magic'] = None"))
    assert (result.code, result.err.count("libmagic is not installed")) == (0, 1)
    record = Described(files[0])
    assert record.value(RDFS.label, URIRef(record.value(DCTERMS.format))) == "unknown"


@pytest.mark.parametrize(
    ("action", "counts"),
    [
        ("nth == 1 and open(path, 'ab', 0).write(b'more')", {"new": 1}),
        ("nth == 1 and os.truncate(path, 3)", {"new": 1}),
        ("open(path, 'ab', 0).write(b'more')", {"unstable": 1}),
        ("os.unlink(path)", {}),
    ],
)
def test_file_that_changes_while_it_is_read_never_gets_a_wrong_digest(root, faults, action, counts):
    file = put(root / "busy.txt")
    result = spawn("scan", root, "--json", env=faults.read("busy.txt", action))
    assert (result.counts, result.code) == (counts, 3 if "unstable" in counts else 0)
    if "new" in counts:
        assert Described(file).digests["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    else:
        assert not sidecar(file).exists()


@pytest.mark.parametrize("half", [2 << 20, 90 << 20])
def test_pdfa_with_its_xmp_in_the_middle(root, scan, half):
    file = put(root / "a.pdf", samples.pdf(streams=[b"x" * half, samples.PDFA_XMP, b"x" * half]))
    scan()
    file.unlink()
    assert Described(file).puids() == ["fmt/354"]


@pytest.mark.parametrize("time_text", ["1960-02-03T04:05:06+00:00", "2400-01-01T00:00:00+00:00"])
def test_extreme_modification_times(root, scan, time_text):
    file, moment = put(root / "a.txt"), datetime.fromisoformat(time_text)
    os.utime(file, (0, moment.timestamp()))
    if file.stat().st_mtime != moment.timestamp():
        pytest.skip("this file system cannot hold that time")
    assert scan().counts == {"new": 1}
    assert datetime.fromisoformat(Described(file).value(EBUCORE.dateModified)) == moment
    assert scan().json["bytes_read"] == 0


def test_rewrite_within_the_clock_tick_of_a_scan_is_noticed(root, faults):
    # A file system whose clock ticks every two seconds, as FAT's does.
    env = faults.code(
        """
        import os
        def coarse(real):
            def stat(*arguments, **keywords):
                kind, (fields, more) = real(*arguments, **keywords).__reduce__()
                for name in ("st_mtime_ns", "st_ctime_ns"):
                    more[name] -= more[name] % 2_000_000_000
                return kind(fields, more)
            return stat
        os.lstat, os.fstat = coarse(os.lstat), coarse(os.fstat)
        """
    )
    time.sleep(2.02 - time.time() % 2)
    file = put(root / "a.txt", b"one")
    spawn("scan", root, env=env)
    file.write_bytes(b"two")
    assert spawn("scan", root, "--json", env=env).states == {"a.txt": "changed"}


def test_users_file_named_like_a_sidecar_is_content_and_is_never_overwritten(root, scan):
    own = put(root / "notes.premis.ttl", b"my notes\n")
    assert scan().counts == {"new": 1}
    assert sidecar(own).exists()
    put(root / "notes"), put(root / "both"), put(root / "both.premis.ttl", b"mine too\n")
    assert scan().states == {"notes": "bad-record", "both": "bad-record"}
    assert own.read_bytes() == b"my notes\n"
    assert (root / "both.premis.ttl").read_bytes() == b"mine too\n"


def test_link_in_a_sidecars_place_is_not_followed(root, scan, tmp_path):
    target = put(tmp_path / "precious", b"precious")
    sidecar(put(root / "a.txt")).symlink_to(target)
    assert scan().states["a.txt"] == "bad-record"
    assert target.read_bytes() == b"precious"


def test_link_in_the_sidecar_tree_is_not_followed(root, scan, tmp_path):
    put(root / "sub/a.txt")
    (tmp_path / "records").mkdir(), (tmp_path / "elsewhere").mkdir()
    (tmp_path / "records/sub").symlink_to(tmp_path / "elsewhere")
    assert scan("--sidecar-dir", tmp_path / "records").code == 3
    assert not list((tmp_path / "elsewhere").iterdir())


def test_full_disk_leaves_old_sidecars_whole(root, scan, mount, tmp_path):
    mount(root, "-t", "tmpfs", "-o", "size=1m", "tmpfs")
    files = [put(root / f"{n}.txt") for n in range(30)]
    state = ("--state-dir", tmp_path / "state")
    scan(*state, "--exclude", "filler")
    before = [sidecar(file).read_bytes() for file in files]
    put(root / "filler", bytes(os.statvfs(root).f_bavail * 4096 - 8192))
    result = scan(*state, "--algorithm", "md5")
    assert (result.code, result.err.count("\n"), "No space left" in result.err) == (3, 1, True)
    assert [sidecar(file).read_bytes() for file in files] == before
    assert not list(root.glob(".premisagent-*"))
    (root / "filler").unlink()
    assert scan(*state).counts == {"ok": 30}
    assert "md5" in Described(files[0]).digests


def test_catalog_that_cannot_grow_is_one_error(root, scan):
    file = put(root / "a.txt")
    scan()
    before = sidecar(file).read_bytes()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    result = spawn("scan", root, "--algorithm", "md5", preexec_fn=limit)
    assert (result.code, result.err.count("\n")) == (3, 1)
    assert sidecar(file).read_bytes() == before


def test_read_only_storage(root, tmp_path):
    put(root / "a.txt"), put(root / "secret").chmod(0)
    root.chmod(0o555)
    refused = unprivileged("scan", root)
    assert (refused.code, "--sidecar-dir" in refused.err) == (3, True)
    result = unprivileged("scan", root, "--sidecar-dir", tmp_path / "records", "--json")
    assert (result.code, result.counts) == (3, {"new": 1, "unreadable": 1})


def test_folder_that_takes_no_sidecars_does_not_stop_the_run(root):
    put(root / "closed/a"), put(root / "closed/b"), put(root / "open/c")
    (root / "closed").chmod(0o555)
    result = unprivileged("scan", root, "--json")
    assert (result.code, result.counts) == (3, {"new": 1, "unreadable": 2})
    assert result.err.count("\n") == 1
    (root / "closed").chmod(0o755)
    assert unprivileged("scan", root, "--json").counts == {"ok": 3}
    assert Described(root / "closed/a").digests


def test_ctrl_c_keeps_what_was_done_and_a_second_scan_is_refused(root, scan, faults):
    put(root / "a/first.txt"), put(root / "z/slow.txt", bytes(5 << 20))
    command = [*COMMAND, "scan", root, "--jobs", "1"]
    env = faults.read("slow.txt", "time.sleep(600)")
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
        until(lambda: faults.hits)
        busy = scan()
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), "stopped early" in process.stderr.read()) == (3, True)
    assert (busy.code, "already running" in busy.err) == (4, True)
    assert scan().counts == {"new": 1, "ok": 1}
