"""Presets for the energy model. docs/guide/benchmarks.md gives the source of every figure."""

from dataclasses import dataclass

SENSOR_AND_IDLE_MW = 130.0  # an OV2640, and 5 mW for a waiting processor and its regulator


@dataclass(frozen=True, kw_only=True)
class Radio:
    mtu: int  # bytes in the largest packet, without the radio's own headers
    header_bytes: float  # what lower layers add to each packet
    link_kbps: float  # while it sends
    gap_ms: float  # of listening for each packet: for a clear channel and an acknowledgement
    duty_percent: float  # of the time that it may send
    rtt_ms: float  # of a short packet, to a host that answers at once
    uj_per_bit: float  # sent
    listen_mw: float
    wake_mj: float  # to leave sleep
    tail_ms: float  # for which it stays on after any packet
    tail_mw: float
    sleep_mw: float  # asleep, but still joined
    join_mj: float  # to come back from being switched off; 0 if there is nothing to join

    def air_s(self, size_bytes: float) -> float:
        return 8 * (size_bytes + self.header_bytes) / self.link_kbps / 1000


RADIOS = {
    "wifi": Radio(
        mtu=1200,
        header_bytes=64,
        link_kbps=6500,
        gap_ms=0.19,
        duty_percent=100,
        rtt_ms=5,
        uj_per_bit=0.12,
        listen_mw=363,
        wake_mj=0.18,
        tail_ms=50,
        tail_mw=363,
        sleep_mw=7.7,
        join_mj=600,
    ),
    "esp-now": Radio(
        mtu=250,
        header_bytes=67,
        link_kbps=1000,
        gap_ms=0.67,
        duty_percent=100,
        rtt_ms=5,
        uj_per_bit=1.2,
        listen_mw=330,
        wake_mj=0.18,
        tail_ms=0,
        tail_mw=330,
        sleep_mw=2.6,
        join_mj=0,
    ),
    "ble": Radio(
        mtu=244,
        header_bytes=17,
        link_kbps=1000,
        gap_ms=0.38,
        duty_percent=100,
        rtt_ms=15,
        uj_per_bit=0.0144,
        listen_mw=13.8,
        wake_mj=0.005,
        tail_ms=0,
        tail_mw=13.8,
        sleep_mw=0.05,
        join_mj=5,
    ),
    "lte-m": Radio(
        mtu=1200,
        header_bytes=28,
        link_kbps=180,
        gap_ms=0,
        duty_percent=100,
        rtt_ms=100,
        uj_per_bit=1.5,
        listen_mw=150,
        wake_mj=105,
        tail_ms=10_000,
        tail_mw=20,
        sleep_mw=0.01,
        join_mj=1000,
    ),
    "lora": Radio(
        mtu=255,
        header_bytes=16,
        link_kbps=5.47,
        gap_ms=0,
        duty_percent=10,
        rtt_ms=10,
        uj_per_bit=27,
        listen_mw=15.2,
        wake_mj=0.005,
        tail_ms=0,
        tail_mw=15.2,
        sleep_mw=0.002,
        join_mj=0,
    ),
}
