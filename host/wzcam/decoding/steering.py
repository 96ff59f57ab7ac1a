"""Chooses each frame's quantisers and skip thresholds around the quality that the user set."""

from wzcam.protocol.types import Slice, Steering

MAX_QP = 51
S = dict(cascade=(0, 2), key=-4, settled=-4, near=0.35, far=0.6, age=3, refresh=9, still=2)


class Steerer:
    def __init__(self, qp: int) -> None:
        self._qp = qp
        self._tick = 0
        self._share_changed = 0.5

    def observe(self, header: Slice) -> None:
        if not header.steering.key:
            share = (~header.settled).sum() / header.block_count
            self._share_changed += 0.3 * (share - self._share_changed)

    def steer(self, key: bool) -> Steering:
        self._tick = 0 if key else self._tick + 1
        step = 2 ** ((self._qp - 4) / 6)
        changed = S["cascade"][self._tick % len(S["cascade"])]
        return Steering(
            key=key,
            qp_changed=self._offset(changed),
            qp_settled=self._offset(S["key"] if key else S["settled"]),
            near_threshold=round((S["near"] * step / 4) ** 2 * 4),
            far_threshold=round((S["far"] * step / 4) ** 2 * 4),
            settle_age=S["age"],
            refresh_log2=S["refresh"],
        )

    def _offset(self, offset: int) -> int:
        return min(max(self._qp + offset, 0), MAX_QP)
