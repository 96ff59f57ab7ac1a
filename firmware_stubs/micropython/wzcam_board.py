"""What every MicroPython camera does with its settings: open the link, stream, and sleep."""

import sys
import time

import wzcam_config as config

import micropython

# Before the slow imports: after a reboot, a waiting host's packets hold Ctrl-C bytes.
if not config.UDP_HOST:
    micropython.kbd_intr(-1)

from wzcam.settings import Settings

import wzcam

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_WARM_UP_FRAMES = 5  # a sensor's first frames are dark or green
_SPARE_HEAP = 16384  # bytes, for the link's modules and its packets
_NAP_MS = 20  # the console is read this often, for Ctrl-C
_LIGHT_SLEEP_MS = 2000  # a shorter one is not worth warming the sensor up again


def stream(
    pixel_format: int,
    capture: "Callable[[], bytearray | memoryview | None]",
    power_down: "Callable[[], None]" = lambda: None,
) -> None:
    """Send what `capture` returns, for ever. It gives a frame's bytes, or None if it has none.

    `power_down` switches the sensor off before a deep sleep, after which the board starts again.
    """
    deep_sleep = _option("DEEP_SLEEP")
    mtu = config.MTU
    if config.KEY:
        import wzcam_key

        mtu -= wzcam_key.DATA_OVERHEAD
    if config.UDP_HOST:
        from wzcam_wifi import WifiLink
    if deep_sleep:
        from wzcam_sleep import DeepSleeper
    encoder = _encoder(pixel_format, mtu)

    def warm_up() -> None:
        for _ in range(_WARM_UP_FRAMES):
            capture()

    warm_up()
    if config.UDP_HOST:
        link = WifiLink(config.WIFI_SSID, config.WIFI_PASSWORD, config.UDP_HOST, config.UDP_PORT)
    else:
        link = wzcam.ConsoleLink()

    def light_sleep(duration_ms: int) -> None:
        if not config.UDP_HOST:
            time.sleep_ms(min(duration_ms, _NAP_MS))
        elif sys.platform == "esp32" and link.is_off and duration_ms >= _LIGHT_SLEEP_MS:
            # Only here: it would drop a Wi-Fi link, and other ports lack it or stop their clock.
            import machine

            machine.lightsleep(duration_ms)
            warm_up()
        else:
            time.sleep_ms(min(duration_ms, 60000))

    sleep, clock = light_sleep, None
    if deep_sleep:
        sleeper = DeepSleeper(encoder, light_sleep, power_down)
        sleep, clock = sleeper.sleep, sleeper.clock
    # The seal is never saved: each start draws a new boot id, so no nonce comes twice.
    outer = wzcam_key.sealed(link, config.KEY) if config.KEY else link
    wzcam.run(encoder, capture, outer, sleep=sleep, clock=clock)


def _option(name: str) -> int:
    """Return a setting that an older wzcam_config.py lacks."""
    return int(getattr(config, name, 0))


def _encoder(pixel_format: int, mtu: int) -> wzcam.Encoder:
    interval_s = _option("INTERVAL_S")
    options: dict[str, Any] = {
        "colour": config.COLOUR and pixel_format != wzcam.GRAY,
        "full_range": True,
        "qp": config.QP,
        "rate": (1, interval_s) if interval_s else (config.FPS, 1),
        "mtu": mtu,
        "name": config.NAME,
        "build_id": config.BUILD_ID,
        # With any latency at all, the radio is off while the host decodes.
        "latency_ms": _option("LATENCY_MS") or int(bool(interval_s or _option("DEEP_SLEEP"))),
        "heartbeat_ms": _option("HEARTBEAT_MS"),
    }
    picture = config.WIDTH, config.HEIGHT, pixel_format
    if _option("RING"):
        return wzcam.Encoder(*picture, backend=config.BACKEND, ring=_option("RING"), **options)
    ring = usual = Settings(*picture, **options).ring
    while True:
        try:
            encoder = wzcam.Encoder(*picture, backend=config.BACKEND, ring=ring, **options)
            # A smaller ring only wakes the radio sooner, but a full heap stops the camera. Saving
            # and resuming take up to two copies of the state.
            state = 5 * encoder.settings.blocks + ring if _option("DEEP_SLEEP") else 0
            bytearray(_SPARE_HEAP + 2 * state if ring > 1024 else 0)
            break
        except MemoryError:
            if ring == 1024:
                raise
            encoder, ring = None, max(ring // 2, 1024)
    if ring < usual:
        print(f"wzcam: the ring has {encoder.settings.ring} bytes, as {usual} do not fit the heap")
    return encoder
