"""Chooses each frame's quantisers and skip thresholds around the quality that the user set."""

from wzcam.protocol.types import Steering

MAX_QP = 51
S = dict(
    key=-5,
    changed=(3, 1),
    settled=-2,
    near=(0.38, 0.16),
    far=(0.62, 0.4),
    age=4,
    refresh=9,
    floor=0.5,
)
STILL_TO_MOVING = (0.3, 0.7)


class Steerer:
    def __init__(self) -> None:
        self._moving = 0.5

    def observe(self, share_moving: float) -> None:
        self._moving += 0.3 * (share_moving - self._moving)

    def steer(self, key: bool, qp: float) -> Steering:
        low, high = STILL_TO_MOVING
        mix = round(4 * min(max((self._moving - low) / (high - low), 0), 1)) / 4
        step = 2 ** ((round(qp) - 4) / 6)

        def between(pair: tuple[float, float]) -> float:
            return float(pair[0] + mix * (pair[1] - pair[0]))

        def threshold(pair: tuple[float, float]) -> int:
            return round(4 * ((between(pair) * step / 4) ** 2 + (1 - mix) * S["floor"] ** 2))

        return Steering(
            key=key,
            qp_changed=_legal(qp + between(S["changed"])),
            qp_settled=_legal(qp + (S["key"] if key else S["settled"])),
            near_threshold=threshold(S["near"]),
            far_threshold=threshold(S["far"]),
            settle_age=S["age"],
            refresh_log2=S["refresh"],
        )


def _legal(qp: float) -> int:
    return min(max(round(qp), 0), MAX_QP)
