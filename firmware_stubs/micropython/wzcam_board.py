"""What every MicroPython camera does with its settings: open the link, and stream."""

import wzcam_config as config

import micropython

# Before the slow imports: after a reboot, a waiting host's packets hold Ctrl-C bytes.
if not config.UDP_HOST:
    micropython.kbd_intr(-1)

import wzcam

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_WARM_UP_FRAMES = 5  # a sensor's first frames are dark or green


def stream(pixel_format: int, capture: "Callable[[], bytearray | memoryview | None]") -> None:
    """Send what `capture` returns, for ever. It gives a frame's bytes, or None if it has none."""
    mtu = config.MTU
    if config.KEY:
        import wzcam_key

        mtu -= wzcam_key.OVERHEAD
    encoder = wzcam.Encoder(
        config.WIDTH,
        config.HEIGHT,
        pixel_format,
        colour=config.COLOUR,
        full_range=True,
        qp=config.QP,
        rate=(config.FPS, 1),
        mtu=mtu,
        name=config.NAME,
        build_id=config.BUILD_ID,
        backend=config.BACKEND,
    )
    for _ in range(_WARM_UP_FRAMES):
        capture()
    if config.UDP_HOST:
        from wzcam_wifi import WifiLink

        link = WifiLink(config.WIFI_SSID, config.WIFI_PASSWORD, config.UDP_HOST, config.UDP_PORT)
    else:
        link = wzcam.ConsoleLink()
    wzcam.run(encoder, capture, wzcam_key.sealed(link, config.KEY) if config.KEY else link)
