"""What a camera keeps of a block in order to see it change: docs/formats/signature.md."""

import numpy as np

from wzcam_hil.reference.planes import Samples

DETAIL_GAIN = 7  # in 64ths, where no host steers it
RELEASED_GAIN = 0  # ca92dc0 kept the means alone

_DRAWN = """
+++-....  ....---+  +---....  ....+---
....-+-+  +--+....  ....+---  +-++....
+---....  ....-+++  ....+++-  ---+....
....++--  ++--....  +++-....  ....++-+
--+-....  ....-++-  -++-....  ....++-+
....++++  +---....  ....++--  ++-+....
-+++....  ....++--  ....+--+  ---+....
....----  +++-....  --++....  ....---+
"""
_SIGNS = [(mark == "+") - (mark == "-") for mark in "".join(_DRAWN.split())]
PATTERNS = np.reshape(_SIGNS, (8, 4, 8)).swapaxes(0, 1)


def signatures(blocks: Samples, gain: int) -> Samples:
    """Return each block's four bytes."""
    means = blocks.reshape(-1, 2, 4, 2, 4).mean(axis=(2, 4)).reshape(-1, 4)
    details = blocks.reshape(-1, 64) @ PATTERNS.reshape(4, 64).T
    values = np.floor(means + gain * details / 64 + 0.5) % 512
    return np.asarray(np.minimum(values, 511 - values))
