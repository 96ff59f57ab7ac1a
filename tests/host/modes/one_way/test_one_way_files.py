import json
import random
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from one_way_rig import film, mutate, packets_by_frame, psnrs

import wzcam
from wzcam.camera.storing import store
from wzcam.codec import weights
from wzcam.errors import WzcamError
from wzcam.recording import records
from wzcam.recording.reader import open_recording
from wzcam.recording.stored import open_reader, packets_of
from wzcam.tools.cli import main
from wzcam.transport.link.framing import frame
from wzcam_hil import reference
from wzcam_hil.harness import frames
from wzcam_hil.reference.signature import RELEASED_GAIN
from wzcam_target import Mode, Settings

GOLDEN = Path(__file__).parents[3] / "golden" / "stored.wz"
STORED = Settings(48, 32, qp=32, mtu=220, mode=Mode.STORED, refresh=4, name="card")
PICTURES = film(12, frames.moving, STORED)
DATA = GOLDEN.read_bytes()


def play(path, data, **span):
    """Return the frames, and the error that came after them."""
    path.write_bytes(data)
    played = []
    try:
        played.extend(wzcam.play(path, **span))
    except WzcamError as error:
        return played, str(error)
    return played, None


def listed(path, data):
    path.write_bytes(data)
    entries = []
    with open_recording(path) as file, suppress(WzcamError):
        reader = open_reader(file, path)
        entries.extend(reader)
        return entries, reader.faults
    return entries, ["refused"]


def test_the_golden_file_is_what_is_written_and_it_plays(tmp_path):
    store(PICTURES, tmp_path / "new", STORED, board=reference.Encoder(STORED, RELEASED_GAIN))
    assert (tmp_path / "new").read_bytes() == DATA
    played, error = play(tmp_path / "f", DATA)
    assert not error and [one.concealed for one in played] == [False] * 12
    assert min(psnrs(PICTURES, played)) > 29 and played[0].info.name == "card"


def test_a_file_opens_with_a_model_that_knows_nothing(tmp_path, monkeypatch):
    load = weights.load
    monkeypatch.setattr(weights, "load", lambda name: {k: 0 * v for k, v in load(name).items()})
    played, error = play(tmp_path / "f", DATA)
    assert not error and not any(one.concealed for one in played)
    assert min(psnrs(PICTURES, played)) > 26


def test_a_cut_at_any_byte_keeps_every_complete_frame(tmp_path):
    sent = packets_by_frame(PICTURES, encoder=reference.Encoder(STORED, RELEASED_GAIN))
    ends = np.cumsum([sum(len(frame(p)) for p in ps) for ps in sent])
    assert ends[-1] == len(DATA)
    for size in range(len(DATA) - 1):
        entries, faults = listed(tmp_path / "f", DATA[:size])
        # A packet does not need the zero after it.
        assert len(entries) == np.count_nonzero(ends[:-1] - 1 <= size)
        assert faults and all(entry.kind in (records.KEY, records.FRAME) for entry in entries)
    played, error = play(tmp_path / "f", DATA[: ends[6] + 9])
    assert len(played) == 7 and f"cut off at byte {ends[6] + 1}, after 7 frames" in error


def test_damage_costs_only_up_to_the_next_refresh(tmp_path):
    at = len(DATA) // 2
    played, error = play(tmp_path / "f", DATA[:at] + bytes(20) + DATA[at + 20 :])
    hit = [one.number for one in played if one.concealed]
    assert len(played) == 12 and "damaged" in error and 0 < len(hit) <= 2 + STORED.refresh
    assert min(psnrs(PICTURES, played[hit[-1] + 1 :])) > 29


def test_a_board_may_append_after_a_crash(tmp_path):
    played, error = play(tmp_path / "f", DATA[: len(DATA) // 2] + DATA)
    assert [one.number for one in played[-13:]] == [len(played) - 13, *range(12)]
    assert "cut off" in error and not any(one.concealed for one in played)


def test_seeking_gives_whole_pictures(tmp_path):
    played, error = play(tmp_path / "f", DATA, start=9 / 15, end=11 / 15)
    assert not error and [(one.number, one.concealed) for one in played] == [(9, 0), (10, 0)]
    assert min(psnrs(PICTURES, played)) > 29


def test_a_capture_of_a_live_link_is_refused(tmp_path):
    sent = packets_by_frame(PICTURES, replace(STORED, mode=Mode.ONE_WAY))
    played, error = play(tmp_path / "f", b"".join(frame(p) for packets in sent for p in packets))
    assert not played and "live link" in error


def test_mutated_files_list_only_what_the_camera_wrote(tmp_path):
    rng = random.Random(3)
    whole = {entry.number: entry.code for entry in listed(tmp_path / "f", DATA)[0]}
    for _ in range(400):
        entries, _ = listed(tmp_path / "f", mutate(mutate(DATA, rng) + b"\0", rng))
        assert len(entries) <= 12
        for entry in entries:
            if entry.kind in (records.KEY, records.FRAME):
                assert entry.code == whole[entry.number] and packets_of(entry)


def test_the_commands(tmp_path, capsys):
    file, video = str(tmp_path / "scene.wz"), str(tmp_path / "scene.y4m")
    assert main(["encode", "scene", "--size", "64x48", "--frames", "5", "-o", file, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cameras"][0]["bytes"] == Path(file).stat().st_size
    assert main(["info", file, "--json"]) == 0
    (stream,) = json.loads(capsys.readouterr().out)["streams"]
    assert (stream["frames"], stream["colour"], stream["first_time"]) == (5, True, None)
    assert main(["decode", file, "-o", video]) == 0
    with wzcam.open_source(video) as ours, wzcam.open_source("scene", size=(64, 48)) as scene:
        assert [wzcam.psnr(*pair) > 28 for pair in zip(ours, scene, strict=False)] == [True] * 5


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_reported():
    with pytest.raises(WzcamError, match="cannot write /dev/full: No space"):
        store(PICTURES, "/dev/full", STORED)
