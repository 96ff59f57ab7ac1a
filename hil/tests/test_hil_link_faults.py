"""What drivers and links do in the field, through the board package's loop and the real host."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import serial
from hil_virtual import CrowdedSocket, SlowUsb, Uart, World
from serial.urlhandler.protocol_loop import Serial as Loopback

from wzcam.transport.link.opening import open_link
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame
from wzcam_hil.harness import frames
from wzcam_target import Settings

SETTINGS = Settings(48, 32, qp=22)
FRAMES = frames.take(frames.moving, SETTINGS, 12)


@pytest.fixture
def world(monkeypatch: pytest.MonkeyPatch) -> World:
    return World(monkeypatch)


def film(buffers: list[bytes]) -> Callable[[], bytes]:
    left = list(buffers)

    def capture() -> bytes:
        if not left:
            raise EOFError
        return left.pop(0)

    return capture


def stream(world: World, link: Any, capture: Callable[[], Any], pace: bool = False) -> Any:
    encoder = world.wzcam.Encoder(SETTINGS.width, SETTINGS.height, qp=SETTINGS.qp)
    world.wzcam.run(encoder, capture, link, pace)
    return encoder


def assert_shows(decoded: list[DecodedFrame], buffers: list[bytes]) -> None:
    shown = [frame.planes[0].ravel() for frame in decoded if not frame.concealed]
    for picture, pixels in zip(shown, buffers, strict=True):
        assert np.abs(picture - np.frombuffer(pixels, np.uint8).astype(int)).mean() < 3


@pytest.mark.parametrize("blocks_for_ms", [0, 4000])
def test_time_stamps_stay_true_through_8_seconds_without_a_frame(
    world: World, blocks_for_ms: int, capsys: pytest.CaptureFixture[str]
) -> None:
    good, times = film(FRAMES), list[int]()
    failures = itertools.cycle([FRAMES[0][:-1], None])

    def capture() -> memoryview | bytes | None:
        if len(times) == 6 and world.now_ms < times[-1] + 8000:
            world.sleep_ms(blocks_for_ms)
            return next(failures)
        times.append(world.now_ms)
        return memoryview(good()).cast("b")  # signed, as the vendors' buffers are

    stream(world, world.wzcam.SerialLink(Uart(world)), capture, pace=True)
    assert_shows(world.decoded, FRAMES)
    shown = [frame for frame in world.decoded if not frame.concealed]
    assert [frame.time_ms for frame in shown] == times[:12] and times[6] - times[5] >= 8000
    # The output has a frame for each fifteenth of a second, so it plays at the true speed.
    assert [frame.number for frame in world.decoded] == list(range(len(world.decoded)))
    assert [frame.number for frame in shown] == [(t - times[0]) * 15 // 1000 for t in times[:12]]
    assert capsys.readouterr().out.count("skipping frames of 1535 bytes") == 1


def test_boot_noise_and_log_lines_cost_no_frame(world: World) -> None:
    turns = itertools.count()

    def interrupt(data: bytes) -> bytes:
        turn, line = next(turns), b"W (512) cam_hal: NO-EOI\r\n"
        if turn < 2:
            return frames.noise_of(turn, 4000).tobytes() + data
        at = {1: 0, 2: len(data), 5: len(data) // 2}.get(turn % 7)
        return data if at is None else data[:at] + line + data[at:]

    uart = Uart(world, interrupt)
    stream(world, world.wzcam.SerialLink(uart), film(FRAMES))
    assert_shows(world.decoded, FRAMES)
    assert "W (512) cam_hal: NO-EOI" in uart.log and world.session.stats.retries > 0


def test_a_board_may_reboot_in_mid_frame(world: World) -> None:
    def brown_out(data: bytes) -> bytes:
        if len(world.decoded) >= 4:  # frames are decoded several at a time
            raise SystemExit
        return data

    with pytest.raises(SystemExit):
        stream(world, world.wzcam.SerialLink(Uart(world, brown_out)), film(FRAMES))
    shown = len(world.decoded)
    assert shown < len(FRAMES)
    world.sleep_ms(300)
    stream(world, world.wzcam.SerialLink(Uart(world)), film(FRAMES[::-1]))
    assert_shows(world.decoded, FRAMES[:shown] + FRAMES[::-1])


@pytest.mark.parametrize(
    ("options", "in_reset"),
    [("", lambda dtr, rts: dtr != rts), (",dtr=0,rts=0", lambda dtr, rts: rts)],
    ids=["two transistors", "RTS wired to reset"],
)
def test_opening_the_port_does_not_reset_the_board(
    monkeypatch: pytest.MonkeyPatch, options: str, in_reset: Callable[[bool, bool], bool]
) -> None:
    lines: list[tuple[bool, bool]] = []

    class Watched(Loopback):
        def _update_dtr_state(self) -> None:
            lines.append((self.dtr, self.rts))

        _update_rts_state = _update_dtr_state

    def serial_for_url(url: str, *arguments: Any, do_not_open: bool = False, **named: Any) -> Any:
        port = Watched(None if do_not_open else url, *arguments, **named)
        if do_not_open:
            port.port = url
        return port

    monkeypatch.setattr(serial, "serial_for_url", serial_for_url)
    open_link(f"loop://{options}", listen=True, stats=Stats()).close()
    assert lines and not any(in_reset(*state) for state in lines)


def test_short_usb_writes_lose_nothing(world: World) -> None:
    usb = SlowUsb(world)
    stream(world, world.wzcam.SerialLink(usb), film(FRAMES))
    assert_shows(world.decoded, FRAMES)
    assert usb.short_writes > 0 and world.session.stats.garbage == 0


def test_no_packet_is_left_stalled_at_a_multiple_of_64(world: World) -> None:
    world.host_starts_ms = 10**9
    link = world.wzcam.SerialLink(SlowUsb(world))
    for length in range(1, 400):
        packet = frames.noise_of(length, length).tobytes()
        link.send(packet, length)
        assert world.to_host.pop() == packet


def test_a_host_that_never_reads_does_not_hang_the_board(world: World) -> None:
    class Full(Uart):
        def write(self, data: bytes) -> int:
            return 0

    world.wzcam.SerialLink(Full(world)).send(b"\x81", 1)
    assert world.now_ms == 1000


def test_udp_outlasts_enomem_and_a_late_host(world: World) -> None:
    world.host_starts_ms = 5000
    link = world.wzcam.UdpLink("127.0.0.1", 5600)
    link.close()
    link.socket = CrowdedSocket(world)
    stream(world, link, film(3 * FRAMES))
    assert_shows(world.decoded, 3 * FRAMES)
    assert world.decoded[0].time_ms >= 5000 and link.socket.refused_in_stream >= 6
