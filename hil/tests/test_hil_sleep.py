"""When each board talks and sleeps, and what it keeps through a loss of power.

The lockstep holds the board to the reference. The values here hold both to docs/formats/live-2.md.
"""

from dataclasses import replace

import pytest
from hil_rig import Rig

from wzcam.tools.boards.interface import FOREVER
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import PACING, OrderlyHost, usual_welcome
from wzcam_hil.harness.packets import is_call, is_data, is_hello, restart_packet
from wzcam_hil.reference.replies import Repeat, Reply, Restart
from wzcam_target import Settings

LIVE = Settings(32, 24, ring=4000)
SLEEPY = replace(LIVE, latency_ms=1000)
FILM = frames.take(frames.panning, LIVE, 8)
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS


def past_the_key_frame(board: Rig, settings: Settings, **orders: object) -> OrderlyHost:
    host = board.welcomed(settings, **orders)
    assert host.submit(FILM[0], 0)
    host.reply(confirm=1)
    return host


def reboot(host: OrderlyHost, state: bytes, settings: Settings | None = None) -> bool:
    host.board.reset(settings or host.board.settings)
    return host.board.resume(state, host.now_ms % 2**32)


def test_a_live_camera_leads_by_its_window(board: Rig) -> None:
    host = past_the_key_frame(board, LIVE, pacing=replace(PACING, window=3))
    assert all(host.submit(FILM[number], number) for number in (1, 2, 3))
    assert not host.board.wants_frame and host.board.held_frames == 3
    assert host.board.sleep_ms(0) == 0
    (call,) = host.wait()
    assert is_call(call) and host.now_ms == PACING.patience
    host.reply(confirm=3)
    assert host.board.wants_frame and host.board.sleep_ms(host.now_ms) == 2000
    host.finish(4)
    assert host.board.sleep_ms(host.now_ms) == FOREVER


def test_a_live_camera_wakes_for_an_answer_that_no_frame_took_along(board: Rig) -> None:
    host = past_the_key_frame(board, LIVE)
    assert not host.reply(0, Reply(0, 0, asks=(Repeat(0, 3),)))
    assert host.board.sleep_ms(0) == PACING.callback
    assert is_data(host.wait()[0]) and host.now_ms == PACING.callback


def test_frames_wait_out_the_latency_and_go_in_one_burst(board: Rig) -> None:
    host = past_the_key_frame(board, SLEEPY)
    assert not any(host.submit(FILM[number], number) for number in (1, 2, 3))
    assert host.board.sleep_ms(0) == 1000
    (call,) = host.wait()
    assert is_call(call) and host.now_ms == 1000 and host.board.sleep_ms(1000) == 0
    (burst,) = host.reply()
    # The radio is off while the host decodes.
    assert is_data(burst) and host.board.sleep_ms(1000) == PACING.callback


def test_a_ring_that_fills_wakes_the_radio_early(board: Rig) -> None:
    host = past_the_key_frame(board, replace(SLEEPY, ring=1400))
    host.submit(FILM[1], 1)
    assert host.board.sleep_ms(0) == 250


def test_a_still_scene_sends_only_a_heartbeat_that_counts_its_frames(board: Rig) -> None:
    host = past_the_key_frame(board, replace(LIVE, heartbeat_ms=5000))
    assert not any(host.submit(FILM[0], number) for number in (1, 2, 4))
    assert (host.board.held_frames, host.board.dropped_frames) == (0, 1)
    (call,) = host.wait()
    assert host.now_ms == 5000 and call[6] == 0b00101_000  # eg(0) of 4


@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "latency"])
def test_a_host_may_be_away_for_an_hour_and_then_start_again(
    board: Rig, settings: Settings
) -> None:
    host = past_the_key_frame(board, settings)
    host.submit(FILM[1], 1)
    calls = [host.wait()[0] for _ in range(3)]
    host.now_ms += HOUR_MS
    calls += host.drain()
    assert [call[0] == 0x80 for call in calls] == [False, False, True, True]

    place = int.from_bytes(calls[-1][4:7])
    assert not host.exchange(restart_packet(Restart(place >> 20, place + 1), host.stream_id))
    assert host.board.held_frames == 1
    (hello,) = host.exchange(restart_packet(Restart(place >> 20, place), host.stream_id))
    assert is_hello(hello) and int.from_bytes(hello[34:36]) == host.stream_id
    assert (host.board.held_frames, host.board.dropped_frames) == (0, 1)
    host.welcome(usual_welcome(32))
    assert host.submit(FILM[2], 2)


def test_a_frame_a_day_with_ram_lost_is_the_stream_of_a_camera_that_stays_on(board: Rig) -> None:
    def stream(loses_ram: bool) -> list[bytes]:
        host = past_the_key_frame(board, replace(SLEEPY, rate=(1, 86_400)))
        for number in range(1, 5):
            state = host.board.save()
            host.now_ms += 20 * DAY_MS  # so that the clock wraps
            assert not loses_ram or reboot(host, state + b"spare bytes")
            (call,) = host.submit(FILM[number], 20 * number)
            assert (call[0] == 0x80) == loses_ram
            host.serve()
        return list(filter(is_data, host.sent))

    assert stream(loses_ram=True) == stream(loses_ram=False)


def test_frames_in_the_ring_outlive_the_power(board: Rig) -> None:
    host = past_the_key_frame(board, LIVE)
    host.submit(FILM[1], 1)
    before = host.ask(Repeat(0, 30))
    assert reboot(host, host.board.save()) and host.board.held_frames == 1
    assert is_call(host.drain()[0]) and host.ask(Repeat(0, 30)) == before


def test_a_stale_state_starts_a_new_stream(board: Rig) -> None:
    host = past_the_key_frame(board, LIVE)
    stale = host.board.save()
    host.submit(FILM[1], 1)
    assert reboot(host, stale)
    assert is_hello(host.reply(confirm=1)[0])


def test_a_state_that_is_cut_damaged_or_foreign_is_refused(board: Rig) -> None:
    host = past_the_key_frame(board, LIVE)
    state = host.board.save()
    places = (0, 4, 9, len(state) // 2, len(state) - 1)
    damaged = [state[:at] + bytes([state[at] ^ 16]) + state[at + 1 :] for at in places]
    for bad in (*damaged, *(state[:at] for at in places), bytes(len(state)), b"\xff" * len(state)):
        assert not reboot(host, bad) and is_hello(host.drain()[0])
    for change in ({"build_id": 1}, {"qp": 31}, {"width": 31}, {"ring": 4004}, {"latency_ms": 1}):
        assert not reboot(host, state, replace(LIVE, **change)) and is_hello(host.drain()[0])
    assert reboot(host, state, LIVE)


def test_a_frame_in_hand_cannot_be_saved(board: Rig) -> None:
    settings = replace(LIVE, qp=5, ring=1024)
    host = OrderlyHost(board.start_unchecked(settings))
    host.welcome(usual_welcome(5))
    host.submit(frames.take(frames.noise, settings, 1)[0], 0)
    with pytest.raises(RuntimeError, match="holds no frame"):
        host.board.save()
