"""The trained networks, as NumPy archives. The scripts in research/ write them."""

from functools import cache
from importlib.resources import files

import numpy as np

from wzcam.codec.arrays import Floats


@cache
def load(name: str) -> dict[str, Floats]:
    """Return the arrays of one network, such as `model` or `loop_filter`."""
    with files(__name__).joinpath(f"{name}.npz").open("rb") as file, np.load(file) as archive:
        return {key: np.ascontiguousarray(archive[key], np.float32) for key in archive}
