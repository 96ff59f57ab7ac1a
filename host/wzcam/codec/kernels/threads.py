"""Runs kernels side by side, for as long as that is quicker."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Any

MOST_THREADS = 4
SOLO_ROUNDS = 600  # of jobs done alone, before helpers get another try


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


class Threads:
    """On a busy or oversold machine, waking a helper can take longer than its share of the work."""

    def __init__(self) -> None:
        self._limit = _cores()
        self._helpers = ThreadPoolExecutor(max(self._limit - 1, 1), "wzcam-kernel")
        self._saved_s = 0.0
        self._solo_rounds = 0

    @property
    def count(self) -> int:
        """How many jobs are worth making of one piece of work now."""
        return 1 if self._solo_rounds else self._limit

    def limit(self, count: int) -> None:
        """Use at most this many threads, as a process should that shares its cores with others."""
        self._limit = min(max(count, 1), _cores())

    def run_all(self, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
        """Return the results of jobs of about equal size that release the interpreter lock."""
        if self.count == 1 or len(jobs) < 2:
            self._solo_rounds = max(self._solo_rounds - 1, 0)
            return [job() for job in jobs]
        started = perf_counter()
        futures = [self._helpers.submit(job) for job in jobs[1:]]
        submitted = perf_counter()
        results = {0: jobs[0]()}
        alone_s = len(jobs) * (perf_counter() - submitted)
        for index in range(len(jobs) - 1, 0, -1):
            if futures[index - 1].cancel():  # no helper has started it
                results[index] = jobs[index]()
        found = [results[i] if i in results else futures[i - 1].result() for i in range(len(jobs))]
        self._note(alone_s - (perf_counter() - started))
        return found

    def _note(self, saved_s: float) -> None:
        # The bounds keep one hiccup from ending a good run, and a good run from hiding a bad one.
        self._saved_s = min(self._saved_s + max(saved_s, -0.003), 0.01)
        if self._saved_s < -0.006:
            self._saved_s, self._solo_rounds = 0.0, SOLO_ROUNDS
