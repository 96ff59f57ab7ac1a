import json

import numpy as np
import pytest
from one_way_rig import Host, film, packets_by_frame, psnrs

from wzcam.codec.concealment import METHODS, spatial, windows
from wzcam.codec.scene import Scene
from wzcam.tools.cli import main
from wzcam.transport.protocol.layout import BlockLayout
from wzcam_hil.harness import frames


def scene_showing(plane):
    scene = Scene(BlockLayout(*plane.shape[::-1], colour=False))
    blocks = plane.reshape(len(plane) // 8, 8, -1, 8).swapaxes(1, 2).reshape(-1, 8, 8)
    scene.picture.write(np.arange(len(blocks)), blocks.astype(np.float32))
    return scene, blocks


def lose_a_packet(pictures, method, number):
    sent = packets_by_frame(pictures)
    del sent[number][-1]
    output = Host(method).play([*sent, [], [], []])
    assert output[number].concealed_share > 0
    return psnrs(pictures, output)[number]


def test_diffusion_carries_an_edge_through_a_lost_block():
    y, x = np.indices((24, 24))
    scene, blocks = scene_showing(np.where(x > y, 80, -80))
    lost = np.array([4], np.int32)
    scene.picture.write(lost, np.zeros((1, 8, 8), np.float32))
    spatial.conceal(scene, lost)
    assert np.abs(scene.picture.read(lost) - blocks[4]).mean() < 20  # of a step of 160


def test_a_moved_window_follows_a_ramp_to_an_eighth_of_a_sample():
    y, x = np.indices((40, 40))
    scene, blocks = scene_showing(2 * y + x - 60)
    scene.older_samples[...] = scene.picture.samples
    moved = windows.moved(scene, np.array([12], np.int32), np.array([[1.375, -2.5]], np.float32))
    assert moved[0] == pytest.approx(blocks[12] + 2 * 1.375 - 2.5, abs=0.15)


def test_motion_beats_diffusion_in_a_pan():
    pictures = film(6)
    found = {method: lose_a_packet(pictures, method, 4) for method in METHODS}
    assert min(found["hybrid"], found["temporal"]) > max(found["spatial"] + 5, 32)


def test_the_hybrid_does_not_bring_the_old_scene_across_a_cut():
    y, x = np.indices((64, 96))
    pictures = film(4, frames.noise) + [(x + 2 * y).astype(np.uint8)] * 2
    found = {method: lose_a_packet(pictures, method, 4) for method in ("hybrid", "temporal")}
    assert found["hybrid"] > found["temporal"] + 6


def test_the_loss_bench_gives_every_codec_at_least_our_rate(tmp_path, capsys):
    clip = tmp_path / "pan.y4m"
    body = b"".join(b"FRAME\n" + picture.tobytes() for picture in film(14))
    clip.write_bytes(b"YUV4MPEG2 W96 H64 F15:1 Cmono\n" + body)
    assert main(["bench", "rd", str(clip), "--loss", "0", "0.3", "--seeds", "1", "--json"]) == 0
    ours, *rivals = json.loads(capsys.readouterr().out)["clips"][0]["rows"]
    assert [row["codec"] for row in rivals] == ["jpeg", "x264-ultrafast", "x264-medium"]
    # x264 at its best setting may have nothing left to spend on so plain a pan.
    assert all(row["kbps"] >= ours["kbps"] or row["psnr"][0] > 50 for row in rivals)
    assert all(row["psnr"][0] > row["psnr"][1] + 1 > 10 for row in (ours, *rivals))
