"""Boards with the C core plan for loss as the reference does, and viper says that it cannot."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hil_rig import Rig

from wzcam.errors import WzcamError
from wzcam.modes.one_way.packets import Blocks, read_packet
from wzcam_hil.harness import frames, golden
from wzcam_hil.harness.generate import ROOT
from wzcam_hil.harness.hosts import listen
from wzcam_target import Mode, PixelFormat, Settings

VIPER = ("micropython", "micropython-cpython", "micropython-qemu")
LOSSY = Settings(41, 25, PixelFormat.YUYV, True, 36, 220, mode=Mode.ONE_WAY, expect_loss=20)


def pan_then_rest(width: int, height: int):
    yield from islice(frames.panning(width, height), 4)
    yield from frames.moving(width, height)


def test_plans_for_loss_are_the_references(board: Rig) -> None:
    if board.name in VIPER:
        with pytest.raises((ValueError, WzcamError), match="need the native back end"):
            board.start(LOSSY)
        return
    recording = (ROOT / "tests" / "golden" / "two_links_detail.txt").read_text()
    golden.replay(
        recording, board.start_unchecked(golden.ROBUST_CASES["two_links_detail"].settings)
    )

    two_links = replace(LOSSY, expect_loss=5, two_links=True, refresh=3)
    extreme = Settings(24, 16, qp=0, mtu=220, mode=Mode.ONE_WAY, expect_loss=50, two_links=True)
    for settings, scene, length, classes in (
        (LOSSY, pan_then_rest, 8, {1, 2, 3}),
        (two_links, pan_then_rest, 8, {1, 2, 3, 4, 5}),
        (extreme, frames.noise, 2, {2, 3}),
    ):
        sent = listen(board.start(settings), frames.take(scene, settings, length))
        packets = [packet for packet in map(read_packet, sent) if isinstance(packet, Blocks)]
        seen = set(np.concatenate([packet.classes for packet in packets]).tolist())
        assert seen | {4 for packet in packets if len(packet.elsewhere)} == classes
        assert max(map(len, sent)) <= settings.mtu
