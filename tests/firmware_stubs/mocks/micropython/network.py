"""A Wi-Fi station that joins only the right network, and takes a while to."""

import os

STA_IF = 0


def note(event: str) -> None:
    with open(f"{os.getenv('MOCK_FILM')}/radio", "a") as log:
        log.write(event + "\n")


class WLAN:
    PM_NONE, PM_POWERSAVE = "listen", "doze"

    def __init__(self, interface: int) -> None:
        assert interface == STA_IF
        self._active = self._known = False
        self._polls = 0

    def active(self, on: bool) -> None:
        self._active, self._known, self._polls = on, False, 0
        note("on" if on else "off")

    def config(self, *, pm: str) -> None:
        assert self._active
        note(pm)

    def connect(self, ssid: str, key: "str | None") -> None:
        assert self._active
        self._known = (ssid, key or "") == (os.getenv("MOCK_SSID"), os.getenv("MOCK_PASSWORD"))

    def isconnected(self) -> bool:
        self._polls += 1
        return self._known and self._polls > 1
