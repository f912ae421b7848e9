"""Small files that go to siegfried together get the answers that they would get alone."""

from premisagent.model.algorithms import Algorithm
from premisagent.model.facts import Job, Unread
from tests.support import samples
from tests.support.files import put


def _gist(result):
    if isinstance(result, Unread):
        return result
    answers = [(each.matches, each.complaints) for each in result.identifications]
    return result.digests, answers, result.magic


def test_files_in_a_batch_get_their_own_answers(root, warm_pool):
    contents = [make() for make in samples.TESTDATA.values()] + [b"", b"\1\2\3", b"PK\3\4 cut"]
    names = [f"{n}.{('pdf', 'txt', 'png')[n % 3]}" for n in range(60)]
    for n, name in enumerate(names):
        if n % 13:
            put(root / name, contents[n % len(contents)])
    jobs = [
        Job(bytes(root), name.encode(), 100, (Algorithm.SHA256,), engines_if_same=("siegfried",))
        for name in names
    ]
    alone = {job: _gist(warm_pool.examine(job)) for job in jobs}
    for job in jobs:
        warm_pool.submit(job)
    together = {}
    while warm_pool.busy:
        together |= {job: _gist(result) for job, result in warm_pool.collect(1)}
    assert together == alone
