"""Two cameras' geometry: a turn, zoom and shift, and the direction in which depth moves things."""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.multiview.prediction.warping import Matrix

FIRST_SCATTER = 5.0  # samples each way, until there are matches to go by
LEAST_SCATTER = 0.15
TAILS = 3  # degrees of freedom of the matches' errors
STIFFNESS = 0.05  # holds turn and zoom where the matches lie close together
SLACK = 0.5  # samples by which turn and zoom may put the warp off at a corner
SHIFT_SLACK = 2.0  # samples by which a shift may put it off
SCALES = (0.02, 50)


def apply(matrix: Matrix, places: np.ndarray) -> np.ndarray:
    return np.asarray(places @ matrix[:2, :2].T + matrix[:2, 2])


class Geometry:
    """`warp` follows the fitted model loosely, so that it can often copy samples as they are."""

    def __init__(self, matrix: Matrix, shape: tuple[int, ...]) -> None:
        self._middle = np.array(shape) / 2
        self._model = self.warp = matrix
        self.scatter = FIRST_SCATTER**2 * np.eye(2)
        """The covariance of vectors about the model: long where depth varies, and thin."""

    def expected(self, places: np.ndarray) -> np.ndarray:
        """Return the model's vectors, from these places into the warped picture."""
        return np.asarray(apply(np.linalg.solve(self.warp, self._model), places) - places)

    def fit(self, places: np.ndarray, vectors: Floats, trust: Floats, pace: float) -> None:
        """Move a share `pace` of the way to what matches in the warped picture show."""
        reach = float(np.hypot(*self._middle))
        y, x = ((places - self._middle) / reach).T
        one, zero = np.ones_like(y), np.zeros_like(y)
        design = np.array([[one, zero, y, x], [zero, one, x, -y]]).transpose(2, 0, 1)
        errors = misses = vectors - self.expected(places)
        scatter, amounts = self.scatter + np.eye(2), np.zeros(4)
        for _ in range(6):
            whiten = np.linalg.cholesky(np.linalg.inv(scatter))
            weights = trust * (TAILS + 2) / (TAILS + ((errors @ whiten) ** 2).sum(1))
            roots = np.sqrt(weights / weights.sum())[:, None]
            rows = (whiten.T @ design * roots[..., None]).reshape(-1, 4)
            normal = rows.T @ rows
            normal[2:, 2:] += STIFFNESS * np.trace(normal[:2, :2]) * np.eye(2)
            amounts = np.linalg.solve(normal, rows.T @ (misses @ whiten * roots).ravel())
            errors = misses - (design.reshape(-1, 4) @ amounts).reshape(-1, 2)
            scatter = (roots * errors).T @ (roots * errors) + LEAST_SCATTER**2 * np.eye(2)
        zoom, turn = pace * amounts[2:] / reach
        change = np.array([[1 + zoom, turn, 0], [-turn, 1 + zoom, 0], [0, 0, 1]])
        change[:2, 2] = pace * amounts[:2] + self._middle - apply(change, self._middle)
        model = self._model @ change
        if SCALES[0] < abs(np.linalg.det(model)) ** 0.5 < SCALES[1]:
            self._model = model
        self.scatter += pace * (scatter - self.scatter)

    def settle(self) -> Matrix | None:
        """Renew the warp if it has fallen behind; return the map from old warped places to new."""
        model, old = self._model, self.warp
        behind = np.linalg.solve(old, model)
        shift = np.abs(apply(behind, self._middle) - self._middle).max()
        if self._bend(behind) < SLACK and shift < SHIFT_SLACK:
            return None
        self.warp = model
        if self._bend(model) < SLACK:
            self.warp = np.eye(3)
            self.warp[:2, 2] = np.round(apply(model, self._middle) - self._middle)
        return np.asarray(np.linalg.solve(self.warp, old))

    def _bend(self, matrix: Matrix) -> float:
        return float((np.abs(matrix[:2, :2] - np.eye(2)) @ self._middle).max())
