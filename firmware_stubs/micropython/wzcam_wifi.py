"""UDP over a Wi-Fi network that may be absent at first, or go away."""

import network
from wzcam.compat import ticks_diff, ticks_ms

import wzcam

_JOIN_MS = 15000  # joining takes seconds, and asking again starts it over


class WifiLink(wzcam.UdpLink):
    def __init__(self, ssid: str, password: str, host: str, port: int) -> None:
        self._ssid, self._password = ssid, password
        self._wlan = network.WLAN(network.STA_IF)
        self._wlan.active(True)
        self._join()
        super().__init__(host, port)

    def send(self, packet: "bytes | bytearray | memoryview", length: int) -> None:
        # An idle camera still sends HELLO four times a second, so this is where a loss shows.
        if self._wlan.isconnected():
            super().send(packet, length)
        elif not 0 <= ticks_diff(ticks_ms(), self._asked_ms) < _JOIN_MS:
            self._join()

    def _join(self) -> None:
        self._asked_ms = ticks_ms()
        print("wzcam: joining the Wi-Fi network", self._ssid)
        try:
            self._wlan.connect(self._ssid, self._password or None)
        except OSError as error:
            # An ESP32 refuses while it is still trying by itself.
            print("wzcam: Wi-Fi:", error)
