from binascii import crc_hqx

from hypothesis import given, settings
from hypothesis import strategies as st

from wzcam.transport.link.framing import Deframer, frame, unframe
from wzcam.transport.protocol.stats import Stats

quick = settings(derandomize=True, max_examples=100, deadline=None, database=None)
packets = st.one_of(
    st.binary(min_size=1, max_size=600),
    st.integers(250, 1472).map(lambda size: b"\x07" * size),
)


def test_a_known_packet_has_the_specified_bytes() -> None:
    assert frame(b"123456789") == b"\x00\x0c123456789\x29\xb1\x00"
    assert frame(b"\x00")[:3] == b"\x00\x01\x03"


def test_a_full_last_group_is_sent_with_an_empty_one_and_taken_either_way() -> None:
    packet = b"\x07" * 252
    crc = crc_hqx(packet, 0xFFFF).to_bytes(2, "big")
    assert frame(packet) == b"\x00\xff" + packet + crc + b"\x01\x00"
    assert unframe(b"\xff" + packet + crc) == unframe(b"\xff" + packet + crc + b"\x01") == packet


@quick
@given(st.lists(packets, max_size=4), st.integers(1, 2000))
def test_packets_survive_any_split_and_framing_is_counted(sent: list[bytes], step: int) -> None:
    stream, stats = b"".join(map(frame, sent)), Stats()
    deframer = Deframer(stats)
    got = [p for at in range(0, len(stream), step) for p in deframer.feed(stream[at : at + step])]
    assert got == sent
    assert stats.bytes_received + sum(map(len, got)) == len(stream)
    assert stats.garbage == stats.log_lines == 0


@quick
@given(st.binary(max_size=200), st.integers(0, 260))
def test_noise_costs_at_most_the_packet_that_it_lands_in(noise: bytes, at: int) -> None:
    hit = frame(bytes(range(256)))
    got = Deframer(Stats()).feed(frame(b"one") + hit[:at] + noise + hit[at:] + frame(b"two"))
    assert got in ([b"one", b"two"], [b"one", bytes(range(256)), b"two"])


def test_log_lines_are_counted_and_made_inert() -> None:
    stats, lines = Stats(), []
    deframer = Deframer(stats, lines.append)
    log = b"boot ok\r\n\x1b[2Jcleared\r\n" + "température 41\n".encode()
    assert deframer.feed(log + frame(b"x") + b"\x91\x02\xfe" + frame(b"y")) == [b"x", b"y"]
    assert lines == list(stats.recent_log) == ["boot ok", "\\x1b[2Jcleared", "température 41"]
    assert (stats.log_lines, stats.garbage) == (3, 1)


def test_last_words_are_shown_without_a_packet_after_them() -> None:
    stats = Stats()
    deframer = Deframer(stats)
    deframer.feed(b"MemoryError\r\n")
    deframer.flush_text()
    assert list(stats.recent_log) == ["MemoryError"]


def test_an_endless_log_is_not_hoarded() -> None:
    stats = Stats()
    deframer = Deframer(stats)
    for _ in range(1000):
        deframer.feed(b"sensor timeout\n" * 7)
    assert stats.log_lines >= 6900
    assert set(stats.recent_log) == {"sensor timeout"} and len(stats.recent_log) == 50
    for _ in range(100):
        deframer.feed(b"\xfe" * 1000)
    assert stats.garbage >= 49
    assert deframer.feed(frame(b"back")) == [b"back"]
