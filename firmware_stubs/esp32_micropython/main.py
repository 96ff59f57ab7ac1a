"""A camera on an ESP32 with micropython-camera-API, in the image made for that board.

The generic image knows no pins: pass them to Camera().
"""

import wzcam_board
import wzcam_config as config
from camera import Camera, FrameSize, PixelFormat

import wzcam

SIZES = {
    (96, 96): FrameSize.R96X96,
    (160, 120): FrameSize.QQVGA,
    (176, 144): FrameSize.QCIF,
    (240, 176): FrameSize.HQVGA,
    (320, 240): FrameSize.QVGA,
    (400, 296): FrameSize.CIF,  # not the usual 352x288
}

camera = Camera(
    pixel_format=PixelFormat.YUV422 if config.COLOUR else PixelFormat.GRAYSCALE,
    frame_size=SIZES[config.WIDTH, config.HEIGHT],
)


def capture() -> "memoryview | None":
    camera.free_buffer()  # the encoder has finished with the last frame
    frame: memoryview | None = camera.capture()
    return frame


try:
    wzcam_board.stream(wzcam.YUYV if config.COLOUR else wzcam.GRAY, capture, camera.deinit)
finally:
    camera.deinit()
