"""Key files, the seal, and keyed links on loopback."""

import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import astuple, replace
from pathlib import Path

import pytest
from mutation_runs import mutate_sealed_packets
from protocol_fixtures import SMALL, PlainDecoder, clip, shows

from wzcam.camera.player import send
from wzcam.camera.simulation import HostSetup, Links, simulate
from wzcam.errors import WzcamError
from wzcam.server.receiver import receive
from wzcam.tools.cli import main
from wzcam.transport.link.faulty import Faults, FaultyChannel
from wzcam.transport.link.keys import read_key
from wzcam.transport.link.opening import open_link
from wzcam.transport.link.seal import CameraSeal, HostSeal, Opened
from wzcam.transport.protocol.stats import Stats
from wzcam_target import Encoder

KEY = bytes(range(32))
HELLO = Encoder(SMALL).poll(0)


def connect(camera: CameraSeal, host: HostSeal) -> tuple[list[bytes], list[bytes]]:
    """Shake hands and exchange a request. Return the packets that went up and down."""
    announcement = camera.wrap(HELLO)
    payload, invitation = host.unwrap(announcement)
    proof = camera.unwrap(invitation).reply
    assert payload + host.unwrap(proof).payload == HELLO
    request, answer = host.wrap(b"\1request"), camera.wrap(b"\1answer")
    assert camera.unwrap(request).payload == b"\1request"
    assert host.unwrap(answer).payload == b"\1answer"
    assert len(answer) == 7 + 18 and b"answer" not in answer and b"WZ\1" not in announcement
    return [announcement, proof, answer], [invitation, request]


def test_keygen_makes_a_private_file_and_never_replaces_one(tmp_path: Path, capsys) -> None:
    path, link = tmp_path / "key", tmp_path / "link"
    link.symlink_to(tmp_path / "elsewhere")
    assert main(["keygen", str(path)]) == 0
    key = read_key(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert main(["keygen", str(path)]) == main(["keygen", str(link)]) == 1
    assert read_key(path) == key and not link.exists()
    path.write_text(key.hex() + "0")
    for name in (str(path), key.hex(), ""):
        assert main(["receive", "udp://127.0.0.1:0", "--key-file", name]) == 1
    said = "".join(capsys.readouterr())
    assert "never overwritten" in said and "not a key file" in said and key.hex() not in said


@pytest.mark.parametrize("address", ["0.0.0.0", "[::]", "192.0.2.1"])
def test_listening_beyond_loopback_needs_a_key_or_consent(
    address: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    def no_socket(*_: object) -> None:
        raise OSError(0, "reached the socket")

    monkeypatch.setattr(socket, "socket", no_socket)
    for options, outcome in (
        ({}, "--insecure"),
        ({"key": KEY}, "reached the socket"),
        ({"insecure": True}, "reached the socket"),
    ):
        with pytest.raises(WzcamError, match=outcome):
            next(receive(f"udp://{address}:5600", **options))


def test_nothing_is_taken_twice_whichever_end_restarts() -> None:
    camera, host = CameraSeal(KEY), HostSeal(KEY)
    up, down = [], []
    for restart in ("neither", "host", "camera", "host", "camera", "camera"):
        camera = CameraSeal(KEY) if restart == "camera" else camera
        host = HostSeal(KEY) if restart == "host" else host
        for _ in range(2):  # before the new session, and during it
            for packet in up:
                payload, reply = host.unwrap(packet) or Opened()
                assert not payload
                down += [reply] if reply and camera.unwrap(reply) is None else []
            assert all(camera.unwrap(packet) is None for packet in down)
            sent_up, sent_down = connect(camera, host)
            up, down = up + sent_up, down + sent_down
    assert len(set(up + down)) == len(up + down)


def test_order_and_long_losses_are_forgiven_but_reflection_is_not() -> None:
    camera, host = CameraSeal(KEY), HostSeal(KEY)
    connect(camera, host)
    for _ in range(3):  # past the short header's wrap
        packets = [camera.wrap(b"\1") for _ in range(12000)][-33:]
        assert camera.unwrap(packets[-1]) is None
        assert [bool(host.unwrap(packet)) for packet in packets[::-1]] == [True] * 32 + [False]


def test_one_way_takes_each_packet_once() -> None:
    camera, host = CameraSeal(KEY), HostSeal(KEY, one_way=True)
    packets = [camera.wrap(bytes([number])) for number in range(1, 6)]
    assert [host.unwrap(packet) for packet in packets[2:]] == [(bytes([n]), b"") for n in (3, 4, 5)]
    assert not any(map(host.unwrap, packets))


def test_replayed_boots_are_bounded_and_leave_a_running_camera_alone() -> None:
    camera, host = CameraSeal(KEY), HostSeal(KEY)
    connect(camera, host)
    for sender in [*range(100), None]:
        assert not host.unwrap(CameraSeal(KEY).wrap(HELLO), sender).payload
    assert len(host._invited) == 16
    assert host.unwrap(camera.wrap(b"\1")).payload == camera.unwrap(host.wrap(b"\1")).payload


def test_mutated_packets_are_all_refused() -> None:
    assert mutate_sealed_packets(3000) >= 3000


def test_a_keyed_stream_fits_the_mtu_and_counts_every_byte(monkeypatch: pytest.MonkeyPatch) -> None:
    sent: dict[FaultyChannel, list[int]] = {}

    def spy(channel: FaultyChannel, packet: bytes, now: float, real=FaultyChannel.send) -> None:
        sent.setdefault(channel, []).append(len(packet))
        real(channel, packet, now)

    monkeypatch.setattr(FaultyChannel, "send", spy)
    settings = replace(SMALL, mtu=51, name="n" * 24)
    bad = Faults(loss=0.1, corrupt=0.1, duplicate=0.1, reorder=0.1, rtt_ms=20)
    for faults in (bad, Faults()):
        sent.clear()
        run = list(
            simulate(
                clip(8), settings, Links([faults], key=KEY), HostSetup(make_decoder=PlainDecoder)
            )
        )
        assert len(run) == 8 and all(shows(frame, source) for source, frame in run)
        up, down = sent.values()
        assert max(up + down) <= 51
    stats = run[-1][1].stats
    assert (stats.bytes_received, stats.bytes_sent) == (sum(up), sum(down))
    assert sum(astuple(stats.bits)) == 8 * stats.bytes_received
    with pytest.raises(WzcamError, match="at least 51"):
        next(simulate(clip(1), replace(SMALL, mtu=50), Links(key=KEY)))


@pytest.mark.parametrize(
    ("key", "stranger_key", "complaint"),
    [(KEY, None, "it has no key"), (KEY, KEY[::-1], "not this host's"), (None, KEY, "has a key")],
)
def test_a_flood_is_explained_once_and_stalls_nothing(
    key: bytes | None, stranger_key: bytes | None, complaint: str
) -> None:
    frames, log, links = clip(20), [], []

    def flood(count: int) -> None:
        for _ in range(count):
            with closing(
                open_link(links[0], listen=False, stats=Stats(), key=stranger_key)
            ) as port:
                port.send(HELLO)

    with ThreadPoolExecutor(1) as pool:

        def start(link: str) -> None:
            links.append(link)
            flood(3)
            pool.submit(send, frames, link, SMALL, pace=False, key=key)

        options = {"key": key, "on_listening": start, "on_log": log.append}
        run = receive("udp://127.0.0.1:0", once=True, make_decoder=PlainDecoder, **options)
        for frame, source in zip(run, frames, strict=True):
            assert shows(frame, source) and not frame.concealed
            flood(100)
    assert len(log) == 1 and complaint in log[0] and frame.stats.garbage > 1000


def test_a_keyed_camera_outlives_its_host() -> None:
    with closing(open_link("udp://127.0.0.1:0", listen=True, stats=Stats())) as probe:
        link = probe.name
    frames = clip(12)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(send, frames, link, SMALL, pace=False, key=KEY)
        with closing(receive(link, key=KEY, make_decoder=PlainDecoder)) as first:
            assert [next(first).number for _ in range(4)] == [0, 1, 2, 3]
        rest = list(receive(link, once=True, key=KEY, make_decoder=PlainDecoder))
    assert len(rest) >= 6 and all(shows(frame, frames[frame.number]) for frame in rest)
