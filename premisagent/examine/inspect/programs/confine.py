"""Keep a validator's process off the network, within its memory, and no longer than its worker."""

import ctypes
import errno
import fcntl
import os
import platform
import resource
import signal
import socket
import struct
from collections.abc import Callable

from premisagent.examine.inspect.no_verdict import UncheckedError
from premisagent.examine.workers.memory_limit import ALLOWANCE

# For each processor: its name in seccomp's data, and the number of the `socket` call.
_PROCESSORS = {
    "x86_64": (0xC000003E, 41),
    "aarch64": (0xC00000B7, 198),
    "riscv64": (0xC00000F3, 198),
    "armv7l": (0x40000028, 281),
}
_IO_URING_SETUP, _X32_CALLS = 425, 0x40000000
_LOAD, _IF_EQUAL, _IF_AT_LEAST, _RETURN = 0x20, 0x15, 0x35, 0x06
_CALL, _PROCESSOR, _FIRST_ARGUMENT = 0, 4, 16
_ALLOW, _REFUSE = 0x7FFF0000, 0x00050000 | errno.EACCES
_PR_SET_NO_NEW_PRIVS, _PR_SET_SECCOMP, _FILTER_MODE = 38, 22, 2


class _Filter(ctypes.Structure):
    _fields_ = (("length", ctypes.c_ushort), ("instructions", ctypes.c_char_p))


def confinement(lifeline: int) -> Callable[[], None]:
    """Return what a new process runs before it becomes the validator.

    `lifeline` is the reading end of a pipe. When the other end closes, however its holder ended,
    the kernel kills the validator and all that it has started.
    """
    program, prctl = _only_local_sockets(), ctypes.CDLL(None).prctl
    seccomp = _Filter(len(program) // 8, program)
    prctl.argtypes = [ctypes.c_int, ctypes.c_ulong, ctypes.c_void_p, ctypes.c_ulong, ctypes.c_ulong]

    def confine() -> None:
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        # Java reserves far more address space than it uses, so what it uses is limited instead.
        most = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        most = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(
            resource.RLIMIT_DATA, (most if 0 < most < ALLOWANCE else ALLOWANCE, most)
        )
        if prctl(_PR_SET_NO_NEW_PRIVS, 1, None, 0, 0) or prctl(
            _PR_SET_SECCOMP, _FILTER_MODE, ctypes.addressof(seccomp), 0, 0
        ):
            raise OSError("seccomp is refused")

    return confine


def _only_local_sockets() -> bytes:
    """Return a seccomp filter. Unlike a network namespace, it needs no privilege."""
    if platform.machine() not in _PROCESSORS:
        raise UncheckedError("on this processor, a validator cannot be kept off the network")
    processor, socket_call = _PROCESSORS[platform.machine()]
    # The two middle numbers say how many instructions to skip if the test holds, and if not.
    instructions = (
        (_LOAD, 0, 0, _PROCESSOR),
        (_IF_EQUAL, 0, 7, processor),
        (_LOAD, 0, 0, _CALL),
        (_IF_AT_LEAST, 5, 0, _X32_CALLS),
        (_IF_EQUAL, 4, 0, _IO_URING_SETUP),
        (_IF_EQUAL, 0, 2, socket_call),
        (_LOAD, 0, 0, _FIRST_ARGUMENT),
        (_IF_EQUAL, 0, 1, socket.AF_UNIX),
        (_RETURN, 0, 0, _ALLOW),
        (_RETURN, 0, 0, _REFUSE),
    )
    return b"".join(struct.pack("HBBI", *each) for each in instructions)
