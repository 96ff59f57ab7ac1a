"""A camera on OpenMV's firmware: OpenMV Cam, Nicla Vision, Portenta with a Vision Shield."""

import wzcam_board
import wzcam_config as config

import wzcam

SIZES = {(160, 120): "QQVGA", (320, 240): "QVGA", (640, 480): "VGA"}
size = SIZES[config.WIDTH, config.HEIGHT]
pixels = "RGB565" if config.COLOUR else "GRAYSCALE"

try:
    import csi
except ImportError:  # older firmware
    import sensor as camera

    camera.reset()
    camera.set_pixformat(getattr(camera, pixels))
    camera.set_framesize(getattr(camera, size))
else:
    camera = csi.CSI()
    camera.reset()
    camera.pixformat(getattr(csi, pixels))
    camera.framesize(getattr(csi, size))


def capture() -> "bytearray | None":
    try:
        # The sensor's own buffer, not a copy. It stays as it is until the next snapshot.
        frame: bytearray = camera.snapshot().bytearray()
    except RuntimeError as error:  # a time-out or an overrun
        print("wzcam: no frame:", error)
        return None
    return frame


def power_down() -> None:
    try:
        camera.shutdown(True)
    except (OSError, RuntimeError) as error:  # not every board can
        print("wzcam: the sensor stays on:", error)


wzcam_board.stream(wzcam.RGB565_LE if config.COLOUR else wzcam.GRAY, capture, power_down)
