"""UDP over a Wi-Fi network that may be absent at first, or go away, with a radio that sleeps."""

import network
from wzcam.compat import sleep_ms, ticks_diff, ticks_ms

import wzcam

_JOIN_MS = 15000  # joining takes seconds, and asking again starts it over
_DOZE_MS = 100  # about one beacon interval
_OFF_MS = 10000  # staying on the network for this long costs about what joining again does


class WifiLink(wzcam.UdpLink):
    """The radio is off until `wake`, which `wzcam.run` calls when there is something to send."""

    def __init__(self, ssid: str, password: str, host: str, port: int) -> None:
        self._ssid, self._password, self._host, self._port = ssid, password, host, port
        self._wlan = network.WLAN(network.STA_IF)
        self._asked_ms = 0
        self._dozing = False
        self.is_off = True

    def wake(self) -> None:
        if self.is_off:
            self._wlan.active(True)
            self._join()
            # The encoder listens only briefly after a call, so it must not call too soon.
            while not self._wlan.isconnected() and self._is_joining():
                sleep_ms(10)
            # Only now: some drivers have no sockets while they are off.
            super().__init__(self._host, self._port)
            self.is_off, self._dozing = False, True
        self._doze(False)

    def sleep(self, duration_ms: int) -> None:
        if duration_ms >= _OFF_MS:
            self.close()
        elif duration_ms >= _DOZE_MS and not self.is_off:
            self._doze(True)

    def close(self) -> None:
        if not self.is_off:
            super().close()
            self._wlan.active(False)
            self.is_off = True

    def send(self, packet: "bytes | bytearray | memoryview", length: int) -> None:
        # A camera that hears nothing goes on calling, so this is where a loss shows.
        if self._wlan.isconnected():
            super().send(packet, length)
        elif not self._is_joining():
            self._join()

    def _doze(self, dozing: bool) -> None:
        """A dozing station hears only at beacons, which is too late for the host's reply."""
        wlan = self._wlan
        if dozing != self._dozing and hasattr(wlan, "PM_POWERSAVE"):
            wlan.config(pm=wlan.PM_POWERSAVE if dozing else wlan.PM_NONE)
        self._dozing = dozing

    def _is_joining(self) -> bool:
        return 0 <= ticks_diff(ticks_ms(), self._asked_ms) < _JOIN_MS

    def _join(self) -> None:
        self._asked_ms = ticks_ms()
        print("wzcam: joining the Wi-Fi network", self._ssid)
        try:
            self._wlan.connect(self._ssid, self._password or None)
        except OSError as error:
            # An ESP32 refuses while it is still trying by itself.
            print("wzcam: Wi-Fi:", error)
