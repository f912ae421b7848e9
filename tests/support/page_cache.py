"""See how much of a file is in the page cache, and take it out."""

import os
import subprocess

import pytest

from premisagent.storage.descriptors import closing


def cached(path):
    command = ["fincore", "--bytes", "--noheadings", "--output", "RES", path]
    try:
        return int(subprocess.run(command, capture_output=True, check=True).stdout)
    except FileNotFoundError:
        pytest.skip("fincore is not installed")


def evict(path, start=0):
    with closing(os.open(path, os.O_RDONLY)) as descriptor:
        os.fsync(descriptor)
        os.posix_fadvise(descriptor, start, 0, os.POSIX_FADV_DONTNEED)
    if cached(path) > start:
        pytest.skip("this file system keeps its files in memory")
