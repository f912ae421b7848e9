"""Make the files that the benchmarks run on."""

import os
import random
import shutil
import sys
from pathlib import Path

from tests.support import samples
from tests.support.files import CHECKOUT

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


def shared(name):
    path = CHECKOUT.parent / "shared" / name
    return path if path.exists() else sys.exit(f"this benchmark needs ../shared/{name}")


def real_files(root, count, per_folder=200, distinct=False):
    """Copies of the corpus's files under 32 kB. `distinct` ones each get an end of their own."""
    found = sorted(path for path in shared("corpus").rglob("*") if path.is_file())
    models = [(path.suffix, path.read_bytes()) for path in found if path.stat().st_size < 32_000]
    for number in range(count):
        extension, content = models[number % len(models)]
        path = root / f"box{number // per_folder:04}" / f"item{number:07}{extension}"
        path.parent.mkdir(parents=True, exist_ok=True)
        end = bytes(b" \n"[number >> bit & 1] for bit in range(20 * distinct))
        path.write_bytes(content + end)
    return root


def evict(root):
    """Take the content of all files below a folder out of the page cache."""
    os.sync()
    for folder, _, names in os.walk(root):
        for name in names:
            with Path(folder, name).open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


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


def forget_records(root, state=None):
    shutil.rmtree(state or root / ".premisagent", ignore_errors=True)
    shutil.rmtree(root.parent / "home", ignore_errors=True)
    for sidecar in root.rglob("*.premis.ttl"):
        sidecar.unlink()
