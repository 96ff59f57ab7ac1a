"""Hearing a restarted board say which build it runs."""

import time
from collections import deque
from collections.abc import Hashable
from contextlib import ExitStack, closing

from wzcam.errors import WzcamError
from wzcam.tools.flash.settings import Wifi
from wzcam.transport.link import Link
from wzcam.transport.link.seal import HostSeal, Opened
from wzcam.transport.link.serial_port import SerialLink
from wzcam.transport.link.udp import UdpLink
from wzcam.transport.live.packets import Greetings, is_hello
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import read_hello
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import StreamInfo

_TURN_S = 0.05
_LAST_LINES = 3


class CannotListen(WzcamError):
    """The camera sends to another machine, or to a port that a receiver already has."""


def confirm(
    build_id: int, port: str, wifi: Wifi | None, patience_s: float, key: bytes | None = None
) -> StreamInfo:
    """Wait for the HELLO of this build. Nothing is sent, so the camera stays ready for a host.

    With `wifi` it comes by UDP, and the serial port is read only for the board's complaints.
    """
    log: deque[str] = deque(maxlen=_LAST_LINES)
    # A replayed announcement could only name a build that has run with this key.
    seal = HostSeal(key, log.append, one_way=True) if key else None
    heard: StreamInfo | None = None
    greetings = Greetings()
    console: Link | None = None
    closed_because, others = "", 0
    deadline = time.monotonic() + patience_s
    with ExitStack() as stack:
        network = stack.enter_context(closing(_listen(wifi))) if wifi else None
        while time.monotonic() < deadline:
            if console is None:
                try:
                    console = stack.enter_context(closing(SerialLink(port, Stats(), log.append)))
                except WzcamError as error:  # a USB port is gone while its board restarts
                    closed_because = str(error)
                    time.sleep(_TURN_S)
            arrival = console.receive(0 if network else _TURN_S) if console else None
            if network:
                arrival = network.receive(_TURN_S)
            if arrival:
                packet = (seal.unwrap(*arrival) or Opened()).payload if seal else arrival[0]
                try:
                    heard = _described(packet, arrival[1], greetings) or heard
                except MalformedPacket:
                    others += 1
                    continue
                # Another id may be from before the restart, or from another camera.
                if heard and heard.build_id == build_id:
                    return heard

    if heard:
        raise WzcamError(
            f"the camera that answers runs build {heard.build_id:08x}, not {build_id:08x}: "
            "check that the port is this board's, and press its reset button"
        )
    if wifi:
        advice = f"check the Wi-Fi name and password, and that {wifi.link} is open to the board"
    else:
        advice = "press its reset button, and check the port, the baud rate and the sensor"
    said = f" It said: {' | '.join(dict.fromkeys(log))}" if log else ""
    said += f" It sent {others} other packets." if others else ""
    said += "" if console else f" Also: {closed_because}"
    raise WzcamError(
        f"written and verified, but the board did not announce itself in {patience_s:g} s: "
        f"{advice}.{said}"
    )


def _described(packet: bytes, sender: Hashable, greetings: Greetings) -> StreamInfo | None:
    """Read a HELLO of either version. Return None while parts of it are still to come."""
    if not is_hello(packet):
        return read_hello(packet).info
    description = greetings.add(packet, sender)
    return description.info if description else None


def _listen(wifi: Wifi) -> Link:
    try:
        return UdpLink(wifi.link, listen=True)
    except WzcamError as error:
        raise CannotListen(str(error)) from error
