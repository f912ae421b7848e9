"""Make the files that the benchmarks run on."""

import os
import random
import shutil
from pathlib import Path

from tests.support import samples

_WORDS = ("archive", "box", "letter", "minutes", "of", "the", "board", "1923", "report", "and")


def small_files(root, count, per_folder=200, largest=32, first=0):
    """Distinct files of eight formats, from 1 kB to `largest` kB."""
    chance = random.Random(count + first)
    prose = " ".join(chance.choices(_WORDS, k=100_000))
    makers = {
        "txt": samples.text,
        "csv": samples.table,
        "xml": samples.xml,
        "pdf": samples.pdf,
        "docx": samples.docx,
        "png": samples.png,
        "tif": samples.tiff,
        "wav": samples.wav,
    }
    for number in range(first, first + count):
        extension = list(makers)[number % len(makers)]
        size, start = int(1024 * largest ** chance.random()) // 8 * 8, chance.randrange(400_000)
        binary = extension in ("png", "tif", "wav")
        content = chance.randbytes(size) if binary else f"{number} {prose[start : start + size]}"
        path = root / f"box{(number - first) // per_folder:04}" / f"item{number:07}.{extension}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(makers[extension](content))
    return root


def fill(file, size, seed):
    chance = random.Random(seed)
    for done in range(0, size, 1 << 24):
        file.write(chance.randbytes(min(1 << 24, size - done)))


def tiff_master(path, size):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(samples.tiff_header(4096, size // 4096))
        fill(file, size // 4096 * 4096, path.name)


def start_afresh(root):
    """Remove all records, and bring the files into the page cache, which `verify` empties."""
    forget_records(root)
    for folder, _, names in os.walk(root):
        for name in names:
            Path(folder, name).read_bytes()


def forget_records(root):
    shutil.rmtree(root / ".premisagent", ignore_errors=True)
    for sidecar in root.rglob("*.premis.ttl"):
        sidecar.unlink()
