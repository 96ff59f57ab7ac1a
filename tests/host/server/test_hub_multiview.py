"""A hub that decodes its cameras jointly."""

import os
import signal
from itertools import cycle

from hub_rig import Film, Rig, wait_for

import wzcam
from wzcam.media.video.scene.rig import render_rig

LEFT, RIGHT = render_rig(2, 6, (128, 96)).views


class View(Film):
    def __init__(self, link, name, frames):
        self._view = frames
        super().__init__(link, name, pace=False)

    def _frames(self, size):
        for planes in cycle(self._view):
            if self._ending:
                return
            yield planes


def test_a_later_camera_is_helped_and_outlives_its_helper(tmp_path):
    alone = [frame for _, frame in wzcam.simulate(RIGHT)][-1].stats.bytes_received
    (tmp_path / "hub.toml").write_text("multiview = true\n")
    with Rig(tmp_path, "--config", tmp_path / "hub.toml", "--once") as hub:
        wzcam.send(LEFT, hub.link, name="gone", pace=False)
        wait_for(lambda: hub.cameras()["gone"]["state"] == "offline")
        wzcam.send(RIGHT, hub.link, name="late", pace=False)

        left = View(hub.link, "left", [(planes[0][::-1].copy(),) for planes in LEFT])
        wait_for(lambda: hub.cameras().get("left", {}).get("state") == "live")
        right = View(hub.link, "right", [(planes[0][::-1].copy(),) for planes in RIGHT])
        wait_for(lambda: hub.cameras().get("right", {}).get("helped_by", {}).get("left"))
        assert b'wzcam_help_ratio{camera="right",helper="left"} 0.' in hub.request("/metrics")[2]
        assert "right" not in hub.cameras()["left"]["helped_by"]

        os.kill(hub.cameras()["left"]["worker"]["pid"], signal.SIGKILL)
        hub.await_frames("right", 10)
        right.end()
        left.end(wait=False)
        found = hub.finish(status=130)
    assert found["late"]["bytes"] < 0.9 * alone and found["late"]["helped_by"]["gone"] > 0.05
    assert found["right"]["missed_frames"] == 0
