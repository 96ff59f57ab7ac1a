"""Helpers are dropped while they cost time, and results do not depend on who ran a job."""

from functools import partial
from itertools import cycle

import pytest

from wzcam.codec import kernels


@pytest.mark.parametrize(("finished_at", "stays"), [(0.0011, True), (0.005, False)])
def test_helpers_stay_only_while_they_save_time(monkeypatch, finished_at, stays):
    monkeypatch.setattr(kernels, "_cores", lambda: 2)
    # The clock is read at the start, after submitting, after the caller's job, and at the end.
    monkeypatch.setattr(kernels, "perf_counter", partial(next, cycle([0, 0, 0.001, finished_at])))
    pool, jobs = kernels.Threads(), [partial(pow, 2, n) for n in range(2)]
    for _ in range(5):
        assert pool.run_all(jobs) == [1, 2]
    assert pool.count == (2 if stays else 1)
    for _ in range(kernels.SOLO_ROUNDS):
        pool.run_all(jobs[:1])
    assert pool.count == 2
