"""Show that the lower bounds in pyproject.toml are true, by running the commands on them.

`install FOLDER` makes the environment, and `check FOLDER` uses it. Without arguments, both happen
in a temporary folder. Run it on the oldest supported Python: the old releases may have no wheels
for a newer one. uv installs them, so a mirror is named in uv's settings, not in pip's.
"""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.version import Version

CHECKOUT = Path(__file__).resolve().parent.parent
PATIENCE = 120  # seconds for one step, on a busy machine
EXPORTS = ("turtle", "jsonld", "rdfxml", "premis-xml")

# These run in the environment under test.
MAKE_ARCHIVES_AND_KEYS = """
import pathlib, shutil, py7zr
from cryptography.hazmat.primitives import serialization as s
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

for kind in ("zip", "gztar"):
    shutil.make_archive("collection/packed", kind, "collection/box1")
with py7zr.SevenZipFile("collection/packed.7z", "w") as archive:
    archive.writeall("collection/box1", "box1")

key = Ed25519PrivateKey.generate()
private = key.private_bytes(s.Encoding.PEM, s.PrivateFormat.PKCS8, s.NoEncryption())
public = key.public_key().public_bytes(s.Encoding.PEM, s.PublicFormat.SubjectPublicKeyInfo)
pathlib.Path("private.pem").write_bytes(private)
pathlib.Path("public.pem").write_bytes(public)
"""
MAKE_IMAGES = """
from PIL import Image

for name in ("a.jpg", "a.jp2", "a.gif", "a.tif"):
    Image.radial_gradient("L").save(f"inspected/{name}", compression="tiff_lzw")
"""
LIST_THE_COMMANDS = """
import json
from premisagent.cli.main import premisagent

print(json.dumps(premisagent.list_commands(None)))
"""
USE_THE_API = "import premisagent; assert len(premisagent.describe('collection/minutes.txt'))"

FAILED_EVENTS = """
SELECT ?name ?note {
    ?event premis:outcome evOutcome:fai ; prov:used ?file .
    OPTIONAL { ?file premis:originalName ?name }
    OPTIONAL { ?event premis:outcomeNote ?note }
}
"""
UNPACKED = "SELECT DISTINCT ?package { ?package relSubType:hsp ?member }"
# The digests of no bytes, by the two libraries that hashlib does not replace.
SIEGFRIED_YAML = """siegfried : 1.11.0
---
filename : 'empty'
blake3   : af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262
xxh3     : 2d06800538d394c2
"""
# Local shapes are what pySHACL is used for.
SHAPES = """
@prefix premis: <http://www.loc.gov/premis/rdf/v3/> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
[] a sh:NodeShape ; sh:targetClass premis:File ;
    sh:property [ sh:path premis:size ; sh:maxCount 1 ] .
"""


class Failure(Exception):
    pass


def expect(condition, otherwise):
    if not condition:
        raise Failure(otherwise)


def run(*command, **options):
    command = list(map(str, command))
    result = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=options.pop("timeout", PATIENCE),
        **options,
    )
    said = f"`{shlex.join(command)}` exited {result.returncode}:\n{result.stdout}{result.stderr}"
    expect(result.returncode == 0 and "cannot be loaded" not in result.stdout + result.stderr, said)
    return result.stdout


def pinned(declared):
    """An exact pin, as a resolver that is asked for the lowest passes over a bound that clashes."""
    requirement = Requirement(declared)
    bounds = [each.version for each in requirement.specifier if each.operator in (">=", "~=", "==")]
    expect(bounds, f"{declared!r} in pyproject.toml needs a lower bound, written with >=")
    lowest = max(Version(bound.removesuffix(".*")) for bound in bounds)
    requirement.specifier = SpecifierSet(f"=={lowest}")
    return str(requirement)


def install(folder):
    pyproject = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    project = pyproject["project"]
    declared = list(project["dependencies"])
    for extra, requirements in project["optional-dependencies"].items():
        if extra != "dev":
            declared += requirements
    pins = [pinned(each) for each in declared if Requirement(each).name != project["name"]]
    uv = (sys.executable, "-m", "uv", "--quiet")
    run(*uv, "venv", "--python", sys.executable, folder / "venv")
    # Without the flag, uv would reuse its last build of the project until pyproject.toml changes.
    fresh = ("--reinstall-package", project["name"])
    run(*uv, "pip", "install", "--python", folder / "venv", *fresh, CHECKOUT, *pins, timeout=600)


class Trial:
    """The installed project, and a copy of the samples to try it on."""

    def __init__(self, folder, work):
        self._bin, self._work = folder / "venv/bin", work
        # The caller's modules, configuration and service manager have no part in this.
        foreign = ("PYTHON", "PREMISAGENT_", "NOTIFY_SOCKET", "WATCHDOG_")
        env = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        self._where = {"cwd": work, "env": env | {"XDG_STATE_HOME": str(work / "state")}}
        records = shutil.ignore_patterns("*.premis.ttl", ".premisagent")
        for copy in ("collection", "watched", "inspected"):
            shutil.copytree(CHECKOUT / "testdata", work / copy, ignore=records)

    def premisagent(self, *arguments):
        return run(self._bin / "premisagent", *arguments, **self._where)

    def python(self, code):
        return run(self._bin / "python", "-c", code, **self._where)

    def rows(self, collection, query):
        return self.premisagent("query", collection, query, "--format", "csv").splitlines()[1:]

    def nothing_failed_in(self, collection):
        """A failed extractor is put on record, and does not change the exit code."""
        failed = self.rows(collection, FAILED_EVENTS)
        expect(not failed, "\n".join(["these steps failed:", *failed]))

    def helps(self):
        commands = re.findall(r"^  ([a-z][a-z-]*)  ", self.premisagent("--help"), re.MULTILINE)
        every = json.loads(self.python(LIST_THE_COMMANDS))
        expect(commands == every, f"`premisagent --help` lists {commands}, not {every}")
        for command in commands:
            expect("Usage:" in self.premisagent(command, "--help"), f"{command} printed no help")

    def scans(self):
        self.python(MAKE_ARCHIVES_AND_KEYS)
        files = sum(path.is_file() for path in (self._work / "collection").rglob("*"))
        flags = ("--archives", "--engine", "both", "--exclude", "*.tmp", "--jobs", 1, "--json")
        printed = self.premisagent("scan", "collection", *flags, "--metrics-file", "metrics")
        summary = json.loads(printed)
        expect(summary["counts"]["new"] == files, f"the scan missed files: {printed}")
        expect(not summary["warnings"] + summary["errors"], f"the scan complained: {printed}")
        self.nothing_failed_in("collection")
        expect(len(self.rows("collection", UNPACKED)) >= 3, "an archive was not unpacked")

    def uses_the_records(self):
        self.premisagent("sign", "collection", "--key", "private.pem", "--jobs", 1)
        self.premisagent("verify", "collection", "--trust", "public.pem", "--jobs", 1)
        expect("</html>" in self.premisagent("report", "collection"), "the report is not a page")
        for form in EXPORTS:
            exported = self.premisagent("export", "collection", "--format", form)
            expect("letter.pdf" in exported, f"the {form} export lacks letter.pdf")
        formats = self.premisagent("query", "collection", "--named", "formats")
        expect("fmt/18" in formats, f"the query found no PDF:\n{formats}")
        (self._work / "shapes.ttl").write_text(SHAPES)
        self.premisagent("validate", "collection", "--shapes", "shapes.ttl")
        self.python(USE_THE_API)
        (self._work / "list.yaml").write_text(SIEGFRIED_YAML)
        (self._work / "collection/empty").touch()
        self.premisagent("import", "list.yaml", "--root", "collection", "--jobs", 1)

    def inspects(self):
        self.python(MAKE_IMAGES)
        self.premisagent("scan", "inspected", "--no-properties", "--jobs", 1)
        found = json.loads(self.premisagent("inspect", "inspected", "--json", "--jobs", 1))
        others = [each for each in found["inspections"] if each["path"] != "minutes.txt"]
        expect(found["verdicts"]["valid"] > 9 and not others, f"not found valid: {others}")

    def reads_a_bucket(self):
        sys.path.append(str(CHECKOUT))
        from tests.support import buckets, s3_proxy

        proxy = s3_proxy.Proxy()
        for environment in (os.environ, self._where["env"]):
            buckets.confine_clients(environment, proxy.url)
        with buckets.moto() as server, proxy.leading_to(server.port):
            bucket = buckets.Bucket(server, proxy, self._work / "records")
            for name in ("a.txt", "b.txt", "box/c.txt"):
                bucket.put(name, name.encode() * 100)
            proxy.fault = s3_proxy.drops_and_delays(after=100)
            flags = ("--sidecar-dir", bucket.records, "--no-properties", "--jobs", 1, "--json")
            printed = self.premisagent("scan", bucket.url, *flags)
        expect(json.loads(printed)["counts"]["new"] == 3, f"the scan missed objects: {printed}")

    def watches(self):
        watched, log = self._work / "watched", self._work / "watch.log"
        command = [self._bin / "premisagent", "watch", watched, "--settle", "0.2", "--jobs", "1"]
        with log.open("w") as output:
            watcher = subprocess.Popen(command, stdout=output, stderr=output, **self._where)

        def await_record(name):
            deadline = time.monotonic() + PATIENCE
            while not (watched / f"{name}.premis.ttl").exists():
                hopeful = watcher.poll() is None and time.monotonic() < deadline
                expect(hopeful, f"the watch did not describe {name}:\n{log.read_text()}")
                time.sleep(0.05)

        try:
            # By then the first scan has listed the folder, so only a notification finds the copy.
            await_record("letter.pdf")
            shutil.copy(watched / "letter.pdf", watched / "arrival.pdf")
            await_record("arrival.pdf")
            watcher.send_signal(signal.SIGTERM)
            code = watcher.wait(PATIENCE)
        finally:
            watcher.kill()
            watcher.wait()
        said = log.read_text()
        expect(code == 0 and "Traceback" not in said, f"the watch exited {code}:\n{said}")
        self.nothing_failed_in("watched")


def check(folder):
    with tempfile.TemporaryDirectory(dir=folder) as work, ThreadPoolExecutor(1) as aside:
        trial = Trial(folder, Path(work))
        trial.reads_a_bucket()  # first, as it changes the environment
        # None needs the scanned collection, so they take the second core.
        others = [aside.submit(step) for step in (trial.helps, trial.watches, trial.inspects)]
        trial.scans()
        trial.uses_the_records()
        for other in others:
            other.result()
    print("The commands work on the lowest versions.")


def main(arguments):
    match arguments:
        case []:
            with tempfile.TemporaryDirectory() as folder:
                install(Path(folder))
                check(Path(folder))
        case ["install", folder]:
            install(Path(folder).resolve())
        case ["check", folder]:
            check(Path(folder).resolve())
        case _:
            raise Failure("usage: scripts/lowest-versions [install FOLDER | check FOLDER]")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (Failure, OSError, subprocess.TimeoutExpired) as failure:
        sys.exit(f"scripts/lowest-versions: {failure}")
