"""A camera on a Raspberry Pi: Picamera2's frames, coded in place by the C core through cffi.

For a V4L2 camera on any Linux board, `wzcam camera webcam LINK` needs no program.
"""

import argparse
import sys
import time
from contextlib import closing, suppress

from picamera2 import Picamera2

from wzcam.errors import WzcamError
from wzcam.tools.cli import options
from wzcam.transport.link import Link
from wzcam.transport.link.opening import open_link
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.stats import Stats
from wzcam_target import Encoder, PixelFormat, Settings

WARM_UP_FRAMES = 5  # a sensor's first frames are dark or green
WAIT_S = 0.005


def now_ms() -> int:
    return time.monotonic_ns() // 1_000_000


def set_up(camera: Picamera2, args: argparse.Namespace) -> Encoder:
    wanted = {"format": "YUV420", "size": tuple(args.size)}
    camera.configure(camera.create_video_configuration(main=wanted))
    # The driver may change the size, and it pads rows.
    given = camera.camera_config["main"]
    if given["format"] != "YUV420":
        raise WzcamError(f"this camera gives {given['format']}: use 'wzcam camera webcam LINK'")
    width, height = given["size"]
    settings = Settings(
        width,
        height,
        PixelFormat.I420,
        stride=given["stride"],
        colour=not args.gray,
        qp=args.qp,
        mtu=args.mtu,
        rate=(args.fps, 1),
        name=args.name,
    )
    return Encoder(settings if args.key_file is None else leave_room(settings))


def stream(camera: Picamera2, encoder: Encoder, link: Link, fps: int) -> None:
    """Frames are numbered by the clock, so the video keeps its speed however many are missed."""
    first_ms, next_number = 0, 0
    while True:
        if arrival := link.receive(WAIT_S):
            encoder.receive(arrival[0], now_ms())
        elif encoder.wants_frame and (now_ms() - first_ms) * fps >= 1000 * next_number:
            pixels = camera.capture_buffer("main")
            time_ms = now_ms()
            first_ms = first_ms or time_ms
            number = (time_ms - first_ms) * fps // 1000
            encoder.submit(pixels, number, time_ms)
            next_number = number + 1
        while packet := encoder.poll(now_ms()):
            link.send(packet)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("link", help=options.LINK_HELP)
    parser.add_argument("--size", type=int, nargs=2, default=(320, 240), metavar=("W", "H"))
    parser.add_argument("--fps", type=options.whole_number(1, 120), default=15)
    parser.add_argument("--gray", action="store_true")
    parser.add_argument("--name", default="linux")
    options.add_key_option(parser)
    options.add_encoder_options(parser)
    args = parser.parse_args()
    with (
        closing(
            open_link(args.link, listen=False, stats=Stats(), key=options.key(args.key_file))
        ) as link,
        closing(Picamera2()) as camera,
    ):
        encoder = set_up(camera, args)
        camera.start()
        for _ in range(WARM_UP_FRAMES):
            camera.capture_buffer("main")
        stream(camera, encoder, link, args.fps)


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            main()
    except (WzcamError, ValueError) as error:
        sys.exit(f"error: {error}")
