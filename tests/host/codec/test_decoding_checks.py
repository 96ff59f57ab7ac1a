"""The slice check stands behind the codewords' checks, so it must not fail when they do."""

import decoding_twins as twins
import numpy as np

from wzcam.transport.protocol.codewords import slice_check
from wzcam.transport.protocol.types import Slice, Steering


def test_indices_with_the_same_codeword_check_differ_in_the_slice_check():
    ranks = np.arange(2, dtype=np.int32)
    steering = Steering(False, 30, 30, 0, 0, 0, 0)
    header = Slice(steering, 0, 0, 0, 2, True, ranks, ranks > 0, (9,) * 7, 0, 0, 0)
    rng = np.random.default_rng(0)
    seen, collisions = {}, 0
    for _ in range(20_000):
        indices = np.zeros((2, 64), np.int16)
        indices[:, :2] = rng.integers(-200, 200, (2, 2))
        other = seen.setdefault(twins.codeword_check(indices, 0, ranks, 24), indices)
        if (other != indices).any():
            collisions += 1
            assert slice_check(header, other) != slice_check(header, indices)
    assert collisions >= 5
