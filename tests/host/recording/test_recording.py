"""Recordings: what goes in comes out, and what is left of a broken file is right."""

import errno
import hashlib
import io
import json
import os
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mutation_runs import GOLDEN, IndexScreen, mutate_recordings, packed, parts_of, read, verified
from protocol_fixtures import Bench, PlainDecoder, clip

from wzcam.camera.simulation import HostSetup, simulate
from wzcam.codec.indices import range_code
from wzcam.codec.indices.pictures import Picture, PictureCoder
from wzcam.errors import WzcamError
from wzcam.recording import records
from wzcam.recording.reader import Reader
from wzcam.recording.writer import Writer
from wzcam.server.session import Session
from wzcam.tools.cli import main
from wzcam.transport.protocol.types import DecodedFrame, Exchange, Planes, Slice, StreamInfo
from wzcam_target import PixelFormat, Settings

SLOW = Settings(24, 16, qp=34, rate=(1, 1))  # a refresh every ten frames
SLICED = Settings(40, 24, PixelFormat.I420, colour=True, qp=20, capacity=256)


class IndexDecoder(PlainDecoder):
    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self.screen = IndexScreen(info)

    def decode(self, header: Slice) -> Exchange:
        indices = yield from super().decode(header)
        if indices is not None:
            self.screen.replay(header, indices)
        return indices

    def finish_frame(self) -> Planes:
        return self.screen.finish_frame()


def record(path: Path, count: int, camera: Settings = SLOW) -> list[DecodedFrame]:
    run = simulate(
        clip(count, camera), camera, host=HostSetup(record=path, make_decoder=IndexDecoder)
    )
    return [frame for _, frame in run]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([1, 8, 4096]), st.floats(0, 1))
def test_any_indices_survive_the_code(seed: int, largest: int, density: float) -> None:
    rng, info = np.random.default_rng(seed), StreamInfo(32, 16, True, 30)
    writer, reader = PictureCoder(info), PictureCoder(info)
    for _ in range(3):
        rows = np.ones((12, range_code.ROW), np.int16)
        rows[:, :64] = rng.integers(-largest, largest, (12, 64)) * (rng.random((12, 64)) < density)
        rows[:, 64:67] = rng.integers((0, 1, 0), (52, 8, 2), (12, 3))
        rows[:, :64] *= np.arange(64) < np.array([0, 1, 3, 6, 10, 15, 28, 64])[rows[:, [65]]]
        rows[rng.random(12) < 0.3] = 0
        picture = reader.read(writer.write(Picture(rows.copy(), (5,))))
        assert picture.cuts == (5,) and np.array_equal(picture.rows, rows)


def test_the_golden_file_reads_as_it_always_has() -> None:
    frames, error = read(GOLDEN.read_bytes())
    digest = hashlib.sha256(b"".join(frame.planes[0].tobytes() for frame in frames)).hexdigest()
    assert (len(frames), error, digest[:16]) == (12, "", "4818a3b4a707b58a")


def test_the_golden_pictures_are_written_as_they_always_were() -> None:
    for kind, body in parts_of(GOLDEN.read_bytes()):
        if kind == records.STREAM:
            stream = records.read_stream(body)
            assert records.write_stream(stream) == body
            reader, writer = PictureCoder(stream.info), PictureCoder(stream.info)
        elif kind in (records.KEY, records.FRAME, records.REFRESH):
            assert writer.write(reader.read(body[16:])) == body[16:]


def test_restarts_new_sizes_and_dropped_frames_are_kept(tmp_path: Path) -> None:
    with closing(Writer(tmp_path / "F")) as recorder:
        bench = Bench(clip(20, SLOW), SLOW, Session(IndexDecoder))
        hurried = replace(SLOW, rate=(2000, 1))
        for then, camera in ((7, SLOW), (10, SLICED), (14, hurried), (None, None)):
            while len(bench.output) < then if then else not bench.board.finished:
                done = len(bench.output)
                bench.step()
                for frame in bench.output[done:]:
                    recorder.write(frame)
            if camera:
                bench.start_camera(clip(40, camera, then), camera, pace=camera is hurried)
    frames, error = read((tmp_path / "F").read_bytes())
    assert not error and any(frame.concealed for frame in frames)
    for ours, live in zip(frames, bench.output, strict=True):
        assert (ours.number, ours.time_ms) == (live.number, live.time_ms)
        kept = replace(live.info, version=1, heartbeat_s=0.0, ring=0)  # all but the link's
        assert (ours.concealed, ours.info) == (live.concealed, kept)
        assert np.array_equal(ours.planes[0], live.planes[0])


def test_seeking_gives_the_same_indices_and_skips_the_work() -> None:
    data = GOLDEN.read_bytes()
    whole = read(data)[0]
    for start in range(13):
        assert verified(read(data, float(start))[0]) == verified(whole[start:])
    later = [frame for frame in whole if frame.wall_time >= whole[7].wall_time]
    assert verified(read(data, whole[7].wall_time)[0]) == verified(later)
    parts = parts_of(data)
    parts[3] = records.FRAME, parts[3][1][:18]  # fails only if decoded
    assert read(packed(parts))[1] and not read(packed(parts), 6.0)[1]


def test_a_file_cut_at_any_byte_keeps_every_whole_frame() -> None:
    data = GOLDEN.read_bytes()
    whole = verified(read(data)[0])
    chunks = list(records.chunks(io.BytesIO(data)))
    kinds = [kind for kind, _ in parts_of(data)]
    ends = [
        start + len(chunk)
        for (start, chunk), kind in zip(chunks, kinds, strict=True)
        if kind in (records.KEY, records.FRAME)
    ]
    for cut in range(len(data) - 1):
        frames, error = read(data[:cut])
        count = sum(end <= cut for end in ends)
        assert verified(frames) == whole[:count]
        assert "cut off" in error and (not count or f"after {count} frames" in error)


def test_damage_costs_only_up_to_the_next_refresh() -> None:
    data = bytearray(GOLDEN.read_bytes())
    whole = verified(read(bytes(data))[0])
    start, _ = list(records.chunks(io.BytesIO(data)))[4]  # frame 2
    data[start + 20] ^= 4
    frames, error = read(bytes(data))
    assert [frame.number for frame in frames if frame.concealed] == [2, 3, 4]
    assert verified(frames) == whole[:2] + whole[5:]
    assert "damaged" in error and f"byte {start}," in error


@pytest.mark.parametrize("cut", [0, 9, 300, None])
def test_appending_loses_nothing(tmp_path: Path, cut: int | None) -> None:
    path, old = tmp_path / "F", GOLDEN.read_bytes()[:cut]
    path.write_bytes(old)
    new = record(path, 3, SLICED) + record(path, 2)
    assert path.read_bytes().startswith(old)
    assert verified(read(path.read_bytes())[0]) == verified(read(old)[0]) + verified(new)


def test_other_files_and_busy_ones_are_left_alone(tmp_path: Path) -> None:
    path = tmp_path / "F"
    path.write_text("my notes")
    with pytest.raises(WzcamError, match="not a recording"):
        record(path, 2)
    assert path.read_text() == "my notes"
    path.write_bytes(b"")
    with closing(Writer(path)), pytest.raises(WzcamError, match="another program"):
        record(path, 2)


def test_a_full_disk_keeps_what_was_written(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    def write(descriptor: int, data: bytes, real=os.write) -> int:
        room = 500 - os.fstat(descriptor).st_size
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(descriptor, data[:room])

    with monkeypatch.context() as patch, pytest.raises(WzcamError, match="No space") as raised:
        patch.setattr(os, "write", write)
        record(tmp_path / "F", 30)
    frames, error = read((tmp_path / "F").read_bytes())
    assert f"the {len(frames)} frames before" in str(raised.value) and "cut off" in error


def test_a_killed_recorder_keeps_every_frame_that_it_gave_out(tmp_path: Path) -> None:
    code = f"""
import os
from protocol_fixtures import SMALL, PlainDecoder, clip
from wzcam.camera.simulation import HostSetup, simulate
path = {str(tmp_path / "F")!r}
for _, frame in simulate(clip(20), SMALL, host=HostSetup(record=path, make_decoder=PlainDecoder)):
    if frame.number == 6:
        os.kill(os.getpid(), 9)
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parents[1] / "support", check=False
    )
    frames, error = read((tmp_path / "F").read_bytes())
    assert done.returncode == -signal.SIGKILL and len(frames) == 7 and "after 7 frames" in error


@pytest.mark.parametrize(
    ("at", "change", "complaint"), [(9, b"\xff" * 4, "65535x65535"), (0, b"\3", "format 3")]
)
def test_a_header_that_cannot_be_served_is_refused(at: int, change: bytes, complaint: str) -> None:
    parts = parts_of(GOLDEN.read_bytes())
    body = parts[1][1]
    parts[1] = records.STREAM, body[:at] + change + body[at + len(change) :]
    frames, error = read(packed(parts))
    assert not frames and complaint in error


def test_later_kinds_of_record_and_partly_verified_frames() -> None:
    head = parts_of(GOLDEN.read_bytes())[:2]
    rows = np.zeros((6, range_code.ROW), np.int16)
    rows[:, 64:] = 30, 3, 1, 1
    code = PictureCoder(records.read_stream(head[1][1]).info).write(Picture(rows))
    tail = [(0x90, b"a note"), (records.KEY, bytes(16) + code), (records.CLOSE, b"")]
    (frame,), error = read(packed(head + tail))
    assert frame.concealed and not error
    assert "later wzcam" in read(packed([*head, (0x20, b""), *tail]))[1]


@pytest.mark.parametrize("byte", [b"\0", b"x"])
def test_an_endless_file_is_refused(byte: bytes) -> None:
    class Endless(io.BytesIO):
        def read(self, size: int = 0) -> bytes:
            return byte * size

    with pytest.raises(WzcamError, match="not a wzcam recording"):
        list(Reader(Endless(), "F"))


def test_mutated_files_never_give_a_wrong_picture() -> None:
    outcomes = mutate_recordings(2000)
    assert outcomes["damaged, reported"] > 150 and outcomes["forged, reported"] > 150


def test_the_commands(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys) -> None:
    def run(line: str, status: int = 0) -> str:
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    run("simulate scene --size 64x48 --fps 2 --frames 14 --record F -o live.y4m -q")
    run("decode F -o again.y4m -q")
    again, live = (np.fromfile(name, np.uint8).astype(int) for name in ("again.y4m", "live.y4m"))
    assert 0 < abs(again - live).mean() < 1.5  # the same pictures, refined
    (stream,) = json.loads(run("info F --json"))["streams"]
    assert (stream["frames"], stream["end_s"], stream["entry_points"]) == (14, 7, 2)
    assert abs(datetime.fromisoformat(stream["last_time"]).timestamp() - os.stat("F").st_mtime) < 60
    part = json.loads(run("decode F -o part.y4m --start 0:05.5 --end 6.5 -q --json"))
    assert (part["frames"], part["concealed"]) == (2, [])
    assert "no frames in that time" in run("decode F -o none.y4m --start 2999-01-01 -q", 1)
    assert "not a wzcam recording" in run("info live.y4m", 1)
    assert "overwrite" in run("simulate live.y4m --record live.y4m", 1)
    os.truncate("F", os.stat("F").st_size - 20)
    assert "after 13 frames" in run("decode F -o cut.y4m -q", 1)
    cut = np.fromfile("cut.y4m", np.uint8)
    assert len(live) - len(cut) == len("FRAME\n") + 64 * 48 * 3 // 2
    assert abs(cut - live[: len(cut)]).mean() < 1.5
