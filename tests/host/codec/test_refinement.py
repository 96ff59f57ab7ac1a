"""Pictures that are refined from the frames after them: in files, and in a camera's batches."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from coded_by_hand import coded, replayed, texture
from hypothesis import given, settings
from hypothesis import strategies as st

import wzcam
from wzcam.codec import lookahead
from wzcam.codec.decoder import Decoder
from wzcam.codec.effort import Effort
from wzcam.codec.indices.pictures import Picture
from wzcam.codec.lookahead import Lookahead
from wzcam.media.metrics import plane_psnr
from wzcam.recording import refining
from wzcam.recording.refining import Decoded
from wzcam.recording.writer import Writer
from wzcam.server.batches import BatchRefiner
from wzcam.server.receiver import Loop, Port
from wzcam.server.session import Session
from wzcam.tools.cli.interrupts import Stop
from wzcam.transport.protocol.types import StreamInfo

INFO = StreamInfo(96, 64, False, 32)
BLOCKS = 96
WORLD = texture(5).round().clip(0, 255).astype(np.uint8)
PAN = [np.ascontiguousarray(WORLD[n:, 3 * n :][:64, :96]) for n in range(24)]


@dataclass(frozen=True)
class Shown:
    planes: tuple
    number: int


def rows_of(verified):
    return Picture.of_slices([verified], BLOCKS).rows


def mean_psnr(pictures):
    return np.mean([plane_psnr(a, b) for a, b in zip(PAN, pictures, strict=False)])


def test_every_picture_but_the_last_gets_better():
    _, decoded, _ = replayed(PAN[:6])
    ahead = Lookahead(INFO)
    for number, picture in enumerate(decoded):
        ahead.add(Shown((picture,), number), rows_of(coded(PAN[number], 32, number)))
    refined = [frame.planes[0] for frame in ahead.release(Effort.DEFAULT)]
    gains = [
        plane_psnr(s, a) - plane_psnr(s, b) for s, a, b in zip(PAN, refined, decoded, strict=False)
    ]
    assert min(gains[:-1]) > 0.1 and gains[-1] == 0


@pytest.mark.parametrize("contrast", [40, 150])
@pytest.mark.parametrize("is_coded", [False, True])
def test_a_change_never_shows_before_its_frame(contrast, is_coded):
    before, after = np.full((2, 64, 96), 60.0)
    after[26:30, 41:47] += contrast  # the bar of a digit, within block 41
    slices = [coded(before, 27, 0), coded(before, 35, 1, [41] if is_coded else [3])]
    slices += [coded(after, 35, 2, [41]), coded(after, 30, 3, [41])]
    decoder, ahead = Decoder(INFO), Lookahead(INFO)
    for number, verified in enumerate(slices):
        decoder.replay(*verified)
        ahead.add(Shown(decoder.finish_frame(), number), rows_of(verified))
    bars = [frame.planes[0][26:30, 41:47].mean() - 60 for frame in ahead.release(Effort.BEST)]
    assert abs(np.array(bars[:2])).max() < 3 and min(bars[2:]) > 0.75 * contrast


def test_a_block_that_may_have_been_concealed_is_left_alone():
    ahead, shown = Lookahead(INFO), [PAN[0], PAN[5], PAN[6]]
    ahead.add(Shown((shown[0],), 0), rows_of(coded(shown[0], 32, 0)))
    ahead.add(Shown((shown[1],), 1), rows_of(coded(shown[1], 32, 1, [0])), whole=False)
    ahead.add(Shown((shown[2],), 2), rows_of(coded(shown[2], 32, 2)))
    assert (ahead.release(Effort.DEFAULT)[1].planes[0][8:] == shown[1][8:]).all()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 40), min_size=1, max_size=20))
def test_frames_leave_once_and_in_order_and_repeats_follow_their_picture(repeats):
    ahead, released, leaders = Lookahead(StreamInfo(16, 16, False, 32)), [], []
    for picture, count in zip((each[:16, :16] for each in PAN), repeats, strict=False):
        rows = Picture.of_slices([coded(picture, 32, len(leaders))], 4).rows
        for copy in range(1 + count * (count % 4 == 0)):
            ahead.add(Shown((picture,), len(leaders)), None if copy else rows)
            leaders.append(len(leaders) - copy)
            assert len(ahead) <= lookahead.MOST_FRAMES
            released += ahead.release(Effort.DEFAULT, True) if ahead.is_full else []
    released += ahead.release(Effort.DEFAULT)
    assert [frame.number for frame in released] == list(range(len(leaders)))
    for frame, leader in zip(released, leaders, strict=True):
        assert (frame.planes[0] == released[leader].planes[0]).all()


def test_a_recording_plays_better_than_it_was_shown_live(tmp_path):
    writer, live = Writer(tmp_path / "a.wz"), []
    for _, frame in wzcam.simulate(PAN, qp=34):
        writer.write(frame)
        live.append(frame.planes[0])
    writer.close()
    played = [frame.planes[0] for frame in wzcam.play(tmp_path / "a.wz")]
    assert len(played) == len(PAN) and mean_psnr(played) > mean_psnr(live) + 0.15


def sleeping_camera(**options):
    return [frame for _, frame in wzcam.simulate(PAN, qp=34, latency=0.5, pace=True, **options)]


def test_a_batch_is_refined_from_itself(monkeypatch):
    refined = sleeping_camera()
    monkeypatch.setattr(BatchRefiner, "pass_on", lambda _, frames, *__: frames)
    plain = sleeping_camera()
    assert [frame.number for frame in refined] == list(range(len(PAN)))
    gain = mean_psnr(f.planes[0] for f in refined) - mean_psnr(f.planes[0] for f in plain)
    assert gain > 0.1


@pytest.mark.parametrize("real_time", [False, True])
def test_no_frame_waits_for_frames_that_are_stuck_for_longer_than_the_latency(real_time):
    frames = sleeping_camera(effort="fast")[:3]
    host = type("Host", (), {"effort": Effort.DEFAULT, "real_time": real_time})
    batches = BatchRefiner(host)
    assert not list(batches.pass_on(frames, 10.0, decoding=True, ended=False))
    assert batches.wake_at(10.0) == 10.5
    assert not list(batches.pass_on([], 10.4, decoding=True, ended=False))
    shown = list(batches.pass_on([], 10.5, decoding=True, ended=False))
    if real_time:
        batches._running.result()
        shown += batches.pass_on([], batches.wake_at(10.5), decoding=True, ended=False)
    assert [frame.number for frame in shown] == [0, 1, 2]
    assert batches.wake_at(11) == np.inf


@pytest.mark.parametrize("where", ["in the loop", "in its caller"])
def test_an_interrupt_loses_no_frame_that_was_held_back(where):
    frames, stop, shown = sleeping_camera(effort="fast")[:6], Stop(), []
    session = Session(Decoder)
    session._batches = BatchRefiner(session.host)
    session._current.idle = False
    ready = iter(frames)
    session._current.frames = lambda: ready
    session._current.__class__ = type("Busy", (type(session._current),), {"decoding": True})

    class Interrupted(Port):
        real_time = False

        def now(self):
            return 0.0

        def wait(self, until):
            stop.requested = True
            raise KeyboardInterrupt

    if where == "in its caller":
        session._batches._ready.append(frames[0])
        next(session._current.frames())
    with pytest.raises(KeyboardInterrupt):
        for frame in stop.drained(Loop(session, Interrupted()).run(lambda: False)):
            shown.append(frame.number)
            stop.requested = True
    assert shown == list(range(6))


def test_frames_that_were_read_come_before_a_read_error():
    def entries():
        for number in range(3):
            rows = rows_of(coded(PAN[number], 32, number))
            yield Decoded(SimpleNamespace(info=INFO), Shown((PAN[number],), number), rows)
        raise OSError("the card was pulled")

    shown = []
    with pytest.raises(OSError, match="pulled"):
        shown.extend(frame.number for frame in refining.refined(entries(), Effort.FAST))
    assert shown == [0, 1, 2]
