"""A model of a radio's energy, from the states that some traffic puts it in."""

from dataclasses import astuple, dataclass

from wzcam.tools.bench.encoder.radios import Radio
from wzcam.tools.bench.encoder.traffic import Packet, Traffic


@dataclass
class States:
    """Millijoules spent in each."""

    wake: float = 0.0
    send: float = 0.0
    listen: float = 0.0  # receiving included
    tail: float = 0.0
    sleep: float = 0.0
    joining: float = 0.0

    @property
    def total(self) -> float:
        return float(sum(astuple(self)))


@dataclass(frozen=True)
class RadioUse:
    states: States
    wakes: int  # times that the camera turned to the radio
    awake_s: float  # sending or listening
    load: float  # the share of the link's capacity that it takes; above 1, it cannot be carried


@dataclass
class _Burst:
    """A time for which the radio is on, with the air time of its packets."""

    start_s: float
    end_s: float
    last_packet_s: float  # when that one ended


def radio_use(traffic: Traffic, radio: Radio) -> RadioUse:
    """The radio is taken to have joined before the first frame."""
    bursts, packets = _bursts(traffic, radio), traffic.packets
    sending_s = sum(radio.air_s(packet.size_bytes) for packet in packets if packet.sent)
    awake_s = sum(burst.end_s - burst.start_s for burst in bursts)
    states = States(
        send=sending_s * radio.link_kbps * radio.uj_per_bit,
        listen=max(awake_s - sending_s, 0.0) * radio.listen_mw,
    )
    on_until_s = tail_until_s = 0.0
    for number, burst in enumerate(bursts):
        # A wake after the last frame pays for its tail too, but sleep ends with the video.
        end_s = min(burst.start_s, max(traffic.seconds, tail_until_s))
        _rest(states, radio, on_until_s, tail_until_s, end_s)
        if not number or burst.start_s > tail_until_s:
            states.wake += radio.wake_mj
        on_until_s, tail_until_s = burst.end_s, burst.last_packet_s + radio.tail_ms / 1000
    _rest(states, radio, on_until_s, tail_until_s, traffic.seconds)
    busy_s = sum(_busy_s(packet, radio) for packet in packets)
    load = max(busy_s, sending_s * 100 / radio.duty_percent) / traffic.seconds
    return RadioUse(states, len(bursts), awake_s, load)


def _busy_s(packet: Packet, radio: Radio) -> float:
    return radio.air_s(packet.size_bytes) + radio.gap_ms / 1000


def _bursts(traffic: Traffic, radio: Radio) -> list[_Burst]:
    """Give the packets their air time, one at a time on one channel, and join wakes that meet."""
    bursts: list[_Burst] = []
    free_s = 0.0  # when the channel is next free
    for wake in traffic.wakes:
        sent_at_s = delay_s = 0.0
        for packet in wake.packets:
            if packet.sent:
                earlier_s = delay_s if packet.time_s == sent_at_s else 0.0
                sent_at_s, delay_s = packet.time_s, earlier_s + _busy_s(packet, radio)
            # A reply comes later by the time that the camera's last run of packets took.
            ready_s = packet.time_s + (0.0 if packet.sent else delay_s)
            free_s = max(free_s, ready_s) + _busy_s(packet, radio)
        last_at_s = wake.packets[-1].time_s if wake.packets else wake.start_s
        end_s = max(free_s, last_at_s) + wake.end_s - last_at_s
        if bursts and wake.start_s <= bursts[-1].end_s:
            bursts[-1].end_s, bursts[-1].last_packet_s = max(bursts[-1].end_s, end_s), free_s
        else:
            bursts.append(_Burst(wake.start_s, end_s, free_s))
    return bursts


def _rest(states: States, radio: Radio, start_s: float, tail_until_s: float, end_s: float) -> None:
    """Add a time in which the radio is not needed. It is switched off if joining costs less."""
    tail_s = max(min(tail_until_s, end_s) - start_s, 0.0)
    states.tail += tail_s * radio.tail_mw
    sleep_mj = max(end_s - start_s - tail_s, 0.0) * radio.sleep_mw
    if 0 < radio.join_mj < sleep_mj:
        states.joining += radio.join_mj
    else:
        states.sleep += sleep_mj
