"""A camera on a Raspberry Pi: Picamera2's frames, coded in place by the C core through cffi.

For a V4L2 camera on any Linux board, `wzcam camera webcam LINK` needs no program.
"""

import argparse
import math
import sys
import time
from contextlib import closing, suppress
from fractions import Fraction

from picamera2 import Picamera2

from wzcam import WzcamError, read_key

# Links are not in wzcam's public interface, so take this program from the release that you run.
from wzcam.transport.link import Link
from wzcam.transport.link.opening import open_link
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.stats import Stats
from wzcam_target import Encoder, PixelFormat, Settings

WARM_UP_FRAMES = 5  # a sensor's first frames are dark or green
LISTEN_MS = 5  # between polls, while an answer is awaited


def now_ms() -> int:
    return time.monotonic_ns() // 1_000_000


def set_up(camera: Picamera2, args: argparse.Namespace, rate: Fraction) -> Encoder:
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
        rate=(rate.numerator, rate.denominator),
        name=args.name,
        overlap=True,
        # A time-lapse camera is not live, or it would listen for as long as the host thinks.
        latency_ms=args.latency or int(args.interval is not None),
        heartbeat_ms=args.heartbeat,
        ring=args.ring,
    )
    return Encoder(settings if args.key_file is None else leave_room(settings))


def stream(camera: Picamera2, encoder: Encoder, link: Link, rate: Fraction) -> None:
    """Frames are numbered by the clock, so the video keeps its speed however many are missed."""
    period_ms = 1000 / rate
    first_ms, next_number, wait_ms = 0, 0, 0
    while True:
        # The process sleeps here, and with no traffic the kernel lets the Wi-Fi doze.
        if arrival := link.receive(wait_ms / 1000):
            encoder.receive(arrival[0], now_ms())
        while packet := encoder.poll(now_ms()):
            link.send(packet)
        frame_ms = math.ceil(first_ms + next_number * period_ms - now_ms())
        if frame_ms > 0 or not encoder.wants_frame:
            quiet_ms = encoder.sleep_ms(now_ms()) or LISTEN_MS
            wait_ms = min(quiet_ms, frame_ms if frame_ms > 0 else math.ceil(period_ms))
            continue
        wait_ms = 0
        if not arrival:  # with the input read, since a capture may be slow
            pixels = camera.capture_buffer("main")
            time_ms = now_ms()
            first_ms = first_ms or time_ms
            number = (time_ms - first_ms) // period_ms
            encoder.submit(pixels, number, time_ms)
            next_number = number + 1


def seconds(text: str) -> int:
    """Return them in ms. The encoder checks the upper limits."""
    if not 0 <= float(text) < math.inf:
        raise ValueError(text)
    return math.ceil(1000 * float(text))


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("link", help="udp://HOST:PORT, a serial port, or a pyserial URL")
    add("--size", type=count, nargs=2, default=(320, 240), metavar=("W", "H"))
    add("--gray", action="store_true")
    add("--name", default="linux")
    add("--qp", type=int, default=32, help="0 (best) to 51")
    add("--mtu", type=count, default=1200, metavar="BYTES", help="the largest packet")
    add("--key-file", metavar="F", help="a key from 'wzcam keygen'")
    add("--latency", type=seconds, default=0, metavar="SECONDS", help="how long frames may gather")
    add("--heartbeat", type=seconds, default=0, metavar="SECONDS", help="the longest silence")
    add("--ring", type=count, default=0, metavar="BYTES", help="memory for unconfirmed frames")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--fps", type=count, default=15)
    add("--interval", type=count, metavar="SECONDS", help="between the frames of a time-lapse")
    args = parser.parse_args()
    rate = Fraction(1, args.interval) if args.interval else Fraction(args.fps)
    key = None if args.key_file is None else read_key(args.key_file)
    with (
        closing(open_link(args.link, listen=False, stats=Stats(), key=key)) as link,
        closing(Picamera2()) as camera,
    ):
        encoder = set_up(camera, args, rate)
        camera.start()
        for _ in range(WARM_UP_FRAMES):
            camera.capture_buffer("main")
        stream(camera, encoder, link, rate)


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            main()
    except (WzcamError, ValueError) as error:
        sys.exit(f"error: {error}")
