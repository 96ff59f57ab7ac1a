"""Pins the classic wire and recording formats. Run this file to write them anew.

Nothing here depends on what a key-frame encoder makes, or on the last bits of floating point.
"""

import json
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from classic_runs import losing, panning

import wzcam
from wzcam import ClassicSettings
from wzcam.camera.description import settings_for
from wzcam.media import stills
from wzcam.papers.classic.codewords import Kind
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.queries import Query, QueryRound
from wzcam.papers.schedules.encoder import ScheduledCamera
from wzcam.papers.schedules.patterns import Pattern

GOLDEN = Path(__file__).parents[2] / "golden"
WIRE, RECORDING, PICTURES = (GOLDEN / f"classic.{suffix}" for suffix in ("json", "wzr", "npz"))
VIDEO = wzcam.VideoFormat(32, 16, colour=True)

READS = [
    Query((Kind.PARITY, 0, 1), 0, 16),
    Query((Kind.RAW, 0, 1), 0, 16),
    Query((Kind.CRCS, 0, 0), 0, 80),
    Query((Kind.FRAME_CHECK, 0, 0), 0, 32),
    Query((Kind.BAND_CHECKS, 0, 0), 0, 48),
]
MAP = Query((Kind.MAP, 0, 0), 0, 4, written=np.array([0, 1, 1, 0], np.uint8))
KEY = Query((Kind.KEY, 1, 0), 0, 56, once=True)
MASK = Query((Kind.MASK, 0, 0), 0, 12)
CASES = {
    "default": (ClassicSettings(), READS),
    "turbo in groups": (ClassicSettings(qi=8, code="turbo", grouping=True), [MAP, *READS]),
    "buddies": (ClassicSettings(gop=4, keys_once=True, buddy=True), [KEY, KEY, *READS]),
    "on a schedule": (ClassicSettings(), [MASK, *READS], Pattern(2)),
}


def conversation(profile, queries, pattern=None):
    """Return the packets of a stream of two groups, with `>` before those of the host."""
    settings, lines = settings_for(VIDEO), []
    camera = (
        ScheduledCamera(settings, profile, pattern) if pattern else ClassicCamera(settings, profile)
    )
    pictures = list(enumerate(panning(1 + profile.gop, VIDEO)))
    asks = (packet.body.to_bytes() for packet in QueryRound(queries, 1200).unsent)
    asks = [bytes([0x10 | label]) + body for label, body in enumerate(asks, 1)]
    with patch.object(stills, "encode", return_value=stills.Still(b"header", b"key")):
        lines.append(camera.poll(0).hex())
        for packet in b"\x80\x80", b"\x90\x00", *asks, b"\xa0\x00":
            camera.receive(packet, 0)
            while camera.wants_frame and pictures:
                number, planes = pictures.pop(0)
                camera.submit(VIDEO.pack(planes), number, 67 * number)
            if not pictures:
                camera.end(1 + profile.gop)
            lines += [f"> {packet.hex()}", camera.poll(0).hex()]
    return lines


@pytest.mark.parametrize("name", CASES)
def test_a_camera_answers_as_it_always_has(name):
    assert conversation(*CASES[name]) == json.loads(WIRE.read_text())[name]


def test_the_golden_recording_plays_as_it_always_has():
    frames = list(wzcam.play(RECORDING))
    assert [frame.number for frame in frames] == [*range(5), *range(9)]
    assert [frame.number for frame in frames if frame.concealed] == [4, 7, 8]
    with np.load(PICTURES) as file:
        for frame, picture in zip(frames, file["pictures"], strict=True):
            errors = np.concatenate(frame.planes, None) - picture.astype(int)
            assert np.abs(errors).mean() < 0.5


if __name__ == "__main__":
    talks = {name: conversation(*case) for name, case in CASES.items()}
    WIRE.write_text(json.dumps(talks, indent=2) + "\n")
    RECORDING.unlink(missing_ok=True)
    shown = losing(panning(5, VIDEO), ClassicSettings(gop=4, refine=True), (), RECORDING, VIDEO)
    shown += losing(panning(9, VIDEO), CASES["buddies"][0], (4, 7, 8), RECORDING, VIDEO)
    np.savez_compressed(PICTURES, pictures=[np.concatenate(f.planes, None) for f in shown])
