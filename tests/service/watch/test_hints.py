"""The order in which the watcher takes what it has heard of."""

import stat
import time

from premisagent.service.watch.hints import Hints, Queue


def test_new_file_goes_ahead_of_all_that_settled_with_it_or_were_only_found():
    hints = Hints(0, lambda: None)
    for number in range(600):
        hints.note(b"burst/%d" % number)
    hints.note(b"new")
    for number in range(600):
        hints.note(b"found/%d" % number, stamp=f"{number} 1 1 1", is_backlog=True)
    time.sleep(0.06)
    while due := hints.newest_due():
        hints.promote(due[0], None, 1, stat.S_IFREG)
    batches = list(iter(lambda: hints.take(Queue.SMALL), {}))
    assert next(iter(batches[0])) == b"new"
    assert sum(map(len, batches)) == 1201
