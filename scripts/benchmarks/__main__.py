"""Run the benchmarks that are named, or all of them."""

import argparse
import os
import tempfile
from pathlib import Path

from scripts.benchmarks import (
    answering,
    buckets,
    cluster,
    inspecting,
    masters,
    scaling,
    scanning,
    serving,
    small_files,
    watching,
)
from scripts.benchmarks.measuring import CORES, Bench

BENCHMARKS = {
    "small": small_files.small,
    "slow": small_files.slow,
    "growth": small_files.growth,
    "masters": masters.masters,
    "size": scanning.memory_by_size,
    "properties": scanning.properties,
    "inspect": inspecting.inspect,
    "unchanged": scaling.unchanged,
    "million": scaling.million,
    "answers": answering.answers,
    "serve": serving.pages,
    "watch": watching.watcher,
    "coordinator": cluster.coordinator,
    "bucket": buckets.bucket,
    "keys": buckets.keys,
}

parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--scale", type=float, default=1.0, help="multiply all amounts of data")
parser.add_argument("--repeat", type=int, default=3, help="runs of each side; the median counts")
parser.add_argument("--dir", help="where to make the data (default: the temporary folder)")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(BENCHMARKS):
    parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")

print(f"{CORES} cores, {os.uname().machine}, scale {arguments.scale:g}")
for name in arguments.names or BENCHMARKS:
    with tempfile.TemporaryDirectory(prefix="bench-", dir=arguments.dir) as folder:
        os.environ["XDG_STATE_HOME"] = os.path.join(folder, "home")
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        BENCHMARKS[name](Bench(Path(folder), arguments.scale, arguments.repeat))
