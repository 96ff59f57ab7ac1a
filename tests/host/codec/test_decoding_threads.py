"""Results do not depend on how a kernel's items were shared among threads."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from wzcam.codec import kernels

PLANE = np.random.default_rng(0).normal(size=(24, 24)).astype(np.float32)
TAPS = np.ones((kernels.lib.WZ_PHASES, 8), np.float32)


def shares_alike(count, grain=1):
    ys, xs = np.random.default_rng(count).uniform(0, 15, (2, count)).astype(np.float32)
    alone, shared = np.full((2, count), np.nan, np.float32)
    kernels.call("wz_resample", PLANE, 16, 16, ys, xs, TAPS, alone, 0, count)
    kernels.share("wz_resample", PLANE, 16, 16, ys, xs, TAPS, shared, count=count, grain=grain)
    assert_array_equal(shared, alone)
    assert np.isfinite(shared).all()


@pytest.fixture(autouse=True)
def four_threads(monkeypatch):
    monkeypatch.setattr(kernels, "_threads", 4)


@pytest.mark.usefixtures("each_build")
def test_every_item_is_done_when_the_call_returns():
    for count in (0, 1, 2, 15, 16, 17, 5000):
        for grain in (0, 1, 7, 10_000):
            shares_alike(count, grain)


def test_several_threads_may_call_at_once():
    with ThreadPoolExecutor(3) as callers:
        list(callers.map(shares_alike, range(0, 6000, 10)))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_starts_helpers_of_its_own():
    shares_alike(5000)
    child = multiprocessing.get_context("fork").Process(target=shares_alike, args=(5000,))
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
