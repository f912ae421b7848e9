"""Kill a command that needs no workers at one of its steps, in a fork, which starts at once."""

import os
import sqlite3
import sys
import warnings

from premisagent.cli import main


def killed_at(step, *arguments):
    """Tell whether it was killed just before that step; if it has fewer, it must succeed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forks in a process with threads
        child = os.fork()
    if not child:
        try:
            _arm(step)
            sys.argv = ["premisagent", *map(str, arguments)]
            main.main()
        except SystemExit as ending:
            os._exit(ending.code)
        finally:
            os._exit(99)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -9)
    return code == -9


def _arm(left):
    """A step is whatever changes a name on the disk, or the catalog."""

    def step():
        nonlocal left
        left -= 1
        if left < 0:
            os.kill(os.getpid(), 9)

    def fatal(real):
        return lambda *arguments, **keywords: (step(), real(*arguments, **keywords))[1]

    def connect(*arguments, real=sqlite3.connect, **keywords):
        connection = real(*arguments, **keywords)
        connection.set_trace_callback(lambda sql: sql == "COMMIT" and step())
        return connection

    os.rename, os.unlink, os.mkdir, os.rmdir = map(
        fatal, (os.rename, os.unlink, os.mkdir, os.rmdir)
    )
    sqlite3.connect = connect
