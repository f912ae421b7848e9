"""How `inspect` compares with a script that starts the same validators for each file."""

import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from premisagent.examine.inspect.programs import jhove
from premisagent.examine.inspect.validators import BUILT_IN, PROGRAMS
from premisagent.model.inspection import FILE_PLACEHOLDER, Family
from premisagent.model.settings import Options
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import locate
from scripts.benchmarks import data
from scripts.benchmarks.measuring import CORES, PRODUCT, figure, ratio
from tests.support.files import CHECKOUT

_BUILT_IN = (
    "import sys, premisagent.examine.inspect.built_in.{} as v; "
    "v.validate(v.Source(open(sys.argv[1], 'rb')))"
)


def inspect(bench):
    """`inspect` on copies of real files (BENCH_FILES, or ../shared/corpus)"""
    real = Path(os.environ.get("BENCH_FILES", CHECKOUT.parent / "shared/corpus"))
    if not real.is_dir():
        print("  skipped: set BENCH_FILES to a folder of real files")
        return
    root, spent = bench.folder / "real", Counter()
    for number in range(bench.scaled(10)):
        shutil.copytree(real, root / str(number), copy_function=shutil.copyfile)
    subprocess.run(["chmod", "-R", "u+w", root], check=True)

    def ours():
        data.start_afresh(root)
        subprocess.run([PRODUCT, "scan", root, "--quiet"], check=True, stdout=subprocess.DEVNULL)
        os.sync()
        code, took = _timed([PRODUCT, "inspect", root, "--jobs", str(CORES)])
        if code > 1:
            sys.exit(f"inspect exited with {code}")
        return took

    def theirs():
        commands = list(_commands(root))
        for _, command in commands:  # as `inspect` has emptied the page cache of them
            next(Path(each) for each in command if each.startswith(str(root))).read_bytes()
        started = time.perf_counter()
        with ThreadPoolExecutor(CORES) as pool:
            for (name, _), (_, took) in zip(
                commands, pool.map(_timed, (command for _, command in commands)), strict=True
            ):
                spent[name] += took / bench.repeat
        return time.perf_counter() - started

    ratio("inspect / the same validators, one process a file", *bench.medians(ours, theirs), 1)
    for name, took in spent.most_common(4):
        figure(f"in those processes: {name}", took, " s")


def _commands(root):
    """Yield what `inspect` has run on each file, as commands."""
    installed = [each for each in PROGRAMS if shutil.which(each.COMMAND)]
    with Catalog.open(locate(root, Options())[0], writable=False) as catalog:
        for entry in catalog.under(b""):
            family = Family(entry.inspected_as.partition(": ")[0])
            path = str(root / os.fsdecode(entry.path))
            if family in BUILT_IN:
                yield family, [sys.executable, "-c", _BUILT_IN.format(BUILT_IN[family][0]), path]
            for program in (each for each in installed if family in each.FAMILIES):
                given = jhove.arguments(family) if program is jhove else program.ARGUMENTS
                arguments = (each.replace(FILE_PLACEHOLDER, path) for each in given)
                yield program.NAME, [program.COMMAND, *arguments]


def _timed(command):
    started = time.perf_counter()
    ended = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return ended.returncode, time.perf_counter() - started
