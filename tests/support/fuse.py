"""Real FUSE mounts for the length of a test, which is skipped where they cannot be had."""

import os
import shutil
import subprocess

import pytest

from tests.support.files import put

LONG_AGO = 1_600_000_000


def put_old(path, data=None):
    """On FAT, a file from the last two seconds would be waited for."""
    os.utime(put(path, data), (LONG_AGO, LONG_AGO))
    return path


def _run(*command):
    if os.geteuid() != 0 or not shutil.which(command[0]):
        pytest.skip(f"this needs root and {command[0]}")
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        pytest.skip(f"{command[0]} is not allowed here: {done.stderr}")
    return done.stdout.strip()


class Fuse:
    def __init__(self, folder):
        self._folder, self._commands, self._devices = folder, {}, []

    def exfat(self, name="exfat"):
        image = self._folder / f"{name}.img"
        _run("truncate", "-s", "32M", image), _run("mkfs.exfat", image)
        self._devices.append(_run("losetup", "--find", "--show", image))
        return self._mount(name, "mount.exfat-fuse", self._devices[-1])

    def bindfs(self, *options, name="bindfs"):
        return self._mount(name, "bindfs", *options, self.behind(name))

    def mergerfs(self, name="mergerfs"):
        """It refuses shared memory maps."""
        return self._mount(name, "mergerfs", "-o", "cache.files=off", self.behind(name))

    def behind(self, name):
        (folder := self._folder / f"{name}.behind").mkdir(exist_ok=True)
        return folder

    def remount(self, point, as_mounted_at=None):
        """With `as_mounted_at`, the storage of that mount takes this one's place."""
        for each in {point, as_mounted_at or point}:
            subprocess.run(["umount", each], check=True)
        subprocess.run([*self._commands[as_mounted_at or point], point], check=True)

    def _mount(self, name, *command):
        (point := self._folder / name).mkdir()
        _run(*command, point)
        self._commands[point] = command
        return point

    def close(self):
        for point in reversed(self._commands):
            subprocess.run(["umount", "--lazy", point], capture_output=True)
        for device in self._devices:
            subprocess.run(["losetup", "--detach", device], capture_output=True)
