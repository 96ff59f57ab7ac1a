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
    (640, 480): FrameSize.VGA,
    (800, 600): FrameSize.SVGA,
    (1024, 768): FrameSize.XGA,
    (1280, 720): FrameSize.HD,
    (1280, 1024): FrameSize.SXGA,
    (1600, 1200): FrameSize.UXGA,
    (2048, 1536): FrameSize.QXGA,
}


def open_camera() -> "tuple[Camera, int]":
    """Return the camera and its pixel format: JPEG, if the sensor and the encoder both have it."""
    size = SIZES[config.WIDTH, config.HEIGHT]
    if not getattr(config, "RAW", False) and config.BACKEND != "viper":
        try:
            __import__("wzcam_native_jpeg")
            # The driver sizes its buffers for the first size, too tightly for a small picture.
            first = FrameSize.SVGA if config.WIDTH < 800 else size
            camera = Camera(pixel_format=PixelFormat.JPEG, frame_size=first)
        except (ImportError, OSError, ValueError) as error:
            print("wzcam: taking raw pixels, as JPEG cannot be used:", error)
        else:
            camera.set_frame_size(size)
            return camera, wzcam.JPEG
    if config.COLOUR:
        return Camera(pixel_format=PixelFormat.YUV422, frame_size=size), wzcam.YUYV
    return Camera(pixel_format=PixelFormat.GRAYSCALE, frame_size=size), wzcam.GRAY


camera, pixel_format = open_camera()


def capture() -> "memoryview | None":
    camera.free_buffer()  # the encoder has finished with the last frame
    frame: memoryview | None = camera.capture()
    return frame


try:
    wzcam_board.stream(pixel_format, capture, camera.deinit)
finally:
    camera.deinit()
