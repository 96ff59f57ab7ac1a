"""Ways to reach the host. A link may lose a packet, since the protocol repairs that.

`receive()` returns the length of a packet that it left in `self.packet`, or 0 if none has come.
A link with a radio may also have `sleep(duration_ms)` and `wake()`, which `run` calls.
"""

import sys

from .compat import TYPE_CHECKING, const, micropython, sleep_ms, ticks_diff, ticks_ms

if TYPE_CHECKING:
    from typing import Any

    from .compat import Buffer

_LARGEST_PACKET = const(1472)
_USB_PACKET = const(64)
_STALL_MS = const(1000)
_QUIET_MS = const(500)
_SEND_ATTEMPTS = const(4)


class SerialLink:
    """A byte stream with `write` and a `readinto` that does not wait, such as `machine.UART`."""

    def __init__(self, stream: "Any") -> None:
        from . import framing  # on demand, to spare the heap of a camera with a radio

        self._stream, self._framing = stream, framing
        self.packet = bytearray(framing.framed_size(_LARGEST_PACKET))
        self._filled = 0
        self._line = memoryview(bytearray(len(self.packet) + 1))
        self._input = bytearray(64)
        self._input_at = self._input_end = 0

    def receive(self) -> int:
        # Bounded, so that a line full of noise cannot keep the camera from its other work.
        for _ in range(len(self.packet)):
            byte = self._read_byte()
            if byte < 0:
                break
            if byte == 0:
                length = self._framing.unframe(self.packet, self._filled)
                self._filled = 0
                if length:
                    return length
            elif self._filled < len(self.packet):
                self.packet[self._filled] = byte
                self._filled += 1
        return 0

    def send(self, packet: "Buffer", length: int) -> None:
        end = self._framing.frame(packet, length, self._line)
        # USB holds back a transfer that fills its last packet, so neither the whole nor the last
        # write may be a multiple of that size. A spare zero byte means nothing to the receiver.
        if end % _USB_PACKET == 0:
            self._line[end] = 0
            end += 1
        at, progress = 0, ticks_ms()
        while at < end and ticks_diff(ticks_ms(), progress) < _STALL_MS:
            written = self._write(self._line[at : end if (end - at) % _USB_PACKET else end - 1])
            if written:
                at, progress = at + written, ticks_ms()
            else:
                sleep_ms(1)

    def close(self) -> None:
        """Leave the stream open: it is the caller's."""

    def _read_byte(self) -> int:
        if self._input_at == self._input_end:
            self._input_at, self._input_end = 0, self._stream.readinto(self._input) or 0
            if not self._input_end:
                return -1
        self._input_at += 1
        return self._input[self._input_at - 1]

    def _write(self, data: memoryview) -> int:
        try:
            return self._stream.write(data) or 0
        except OSError:
            # Some ports report a full buffer as a time-out.
            return 0


class ConsoleLink(SerialLink):
    """The port that the REPL is on, usually USB.

    Ctrl-C is turned off, as packets hold every byte value. So that mpremote and people can still
    get in, Enter and then Ctrl-C, after half a second of silence, raises KeyboardInterrupt.
    A program should call `micropython.kbd_intr(-1)` itself before its slow imports and set-up.
    """

    def __init__(self) -> None:
        import select

        super().__init__(sys.stdout.buffer)
        self._stdin: Any = sys.stdin.buffer
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._heard: int | None = None
        self._after_enter = False
        micropython.kbd_intr(-1)

    def close(self) -> None:
        micropython.kbd_intr(3)

    def _read_byte(self) -> int:
        if not self._poller.poll(0) or not self._stdin.readinto(self._byte):
            if self._heard is not None and ticks_diff(ticks_ms(), self._heard) > _QUIET_MS:
                self._heard = None
            return -1
        byte = self._byte[0]
        if byte == 3 and self._after_enter:
            raise KeyboardInterrupt
        self._after_enter = byte == 13 and self._heard is None
        self._heard = ticks_ms()
        return byte


class UdpLink:
    """Datagrams to `wzcam receive udp://...`. The network must be up; the host need not be."""

    def __init__(self, host: str, port: int) -> None:
        import socket

        try:
            self._address = socket.getaddrinfo(host, port, socket.AF_INET, socket.SOCK_DGRAM)[0][-1]
        except OSError as error:
            raise OSError(f"cannot find the host {host}: {error}")  # noqa: B904
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        self.packet = b""

    def receive(self) -> int:
        try:
            self.packet = self.socket.recv(_LARGEST_PACKET + 1)
        except OSError:
            # Nothing has come, or the last datagram found no host.
            return 0
        return len(self.packet)

    def send(self, packet: "Buffer", length: int) -> None:
        for attempt in range(_SEND_ATTEMPTS):
            try:
                self.socket.sendto(memoryview(packet)[:length], self._address)
                return
            except OSError:
                # The radio's queue is full (ENOMEM), or the network is down for now.
                sleep_ms(1 << attempt)

    def close(self) -> None:
        self.socket.close()
