"""`wzcam flash BOARD`."""

import argparse
import getpass
import os
import sys
from dataclasses import replace

from wzcam.camera import features
from wzcam.camera.description import CameraDescription
from wzcam.errors import WzcamError, printable
from wzcam.media.video.raw import parse_size
from wzcam.tools.cli import options
from wzcam.tools.cli.options import quantities
from wzcam.tools.cli.options.camera import add_sleep_options
from wzcam.tools.flash import boards, handshake, ports, tools
from wzcam.tools.flash.job import Board, Job, Size
from wzcam.tools.flash.routes.gdb import DEFAULT_SERVER
from wzcam.tools.flash.settings import DEFAULT_BAUD, CameraSettings, TimeLapse, Wifi, host_and_port
from wzcam.tools.flash.tools import PASSWORD_VARIABLE

_ROUTE_OPTIONS = ("baud", "backend", "gdb", "key_file")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("board", nargs="?", metavar="BOARD", help=", ".join(b.name for b in boards.BOARDS))
    add("--list", action="store_true", help="describe the boards")
    add("--port", metavar="P", help="the board's serial port (default: the one that fits)")
    add("-n", "--dry-run", action="store_true", help="say what would be done, and touch nothing")

    add = parser.add_argument_group("camera").add_argument
    add("--size", metavar="WxH", help="one of the board's sizes (default: its first)")
    add("--gray", action="store_true", help="send no colour")
    add("--raw", action="store_true", help="on an ESP32: take pixels from the sensor, not JPEG")
    add("--fps", type=options.whole_number(1, 120), help=f"at most (default: {CameraSettings.fps})")
    add("--name", help="shown by the host (default: the board's)")
    options.add_encoder_options(parser)
    add_sleep_options(parser)
    add = options.group(parser, "sleep").add_argument
    add(
        "--interval",
        type=quantities.interval,
        metavar="SECONDS",
        help="time-lapse: take a frame this often, up to 1d, in place of --fps",
    )
    add("--deep-sleep", action="store_true", help="switch the board off between those frames")
    add(
        "--wake-pin",
        type=options.whole_number(0),
        metavar="GPIO",
        help="also wake and take frames while this pin is high, as from a motion detector",
    )

    add = options.group(parser, "link").add_argument
    add("--link", default="serial", help="serial (the default), or the host as udp://ADDRESS:PORT")
    add("--wifi", metavar="SSID", help=f"for UDP; the password is ${PASSWORD_VARIABLE}, or asked")
    add("--baud", type=options.whole_number(1200, 5_000_000), help="of a UART (default: 115200)")
    options.add_key_option(options.group(parser, "link"))
    # Known only so that it can be refused: argparse would echo the word after it.
    add("--wifi-password", "--password", dest="password", help=argparse.SUPPRESS)

    add = parser.add_argument_group("flashing").add_argument
    add(
        "--wait",
        type=options.whole_number(1, 3600),
        default=30,
        metavar="S",
        help="seconds for the restarted board to announce itself (default: 30)",
    )
    add("--backend", choices=("native", "viper"), help="for MicroPython (default: the faster)")
    add("--gdb", metavar="HOST:PORT", help=f"a GDB server (default: {DEFAULT_SERVER})")


def run(args: argparse.Namespace) -> int:
    if args.list:
        _list_boards()
        return 0
    if not args.board:
        raise WzcamError("name a board: `wzcam flash --list` describes them")
    board = boards.find(args.board)
    for option in options.given(args, _ROUTE_OPTIONS):
        if option not in board.route.options:
            raise WzcamError(f"{options.flag(option)} does not apply to {board.name}")
    settings = _settings(board, args)

    def say(line: str) -> None:
        print(printable(settings.hide_secrets(line)), flush=True)

    job = Job(board, settings, args.port or "", say, args.backend, args.gdb)
    try:
        if args.dry_run:
            _describe(job)
        else:
            _flash(job, args.wait)
    except (WzcamError, OSError) as error:
        raise WzcamError(settings.hide_secrets(str(error))) from None
    return 0


def _flash(job: Job, patience_s: float) -> None:
    board, settings = job.board, job.settings
    for tool in board.route.tools:
        tools.require(tool)
    if board.port_before_flashing:
        job = replace(job, port=job.port or ports.find(board))
        ports.check_free(job.port)
        job.say(f"flashing the {board.name} on {job.port}")
    build_id = board.route.install(job)
    job.say(f"written and verified: build {build_id:08x}")

    port = job.port or ports.find(board, patience_s)
    port += "" if settings.baud == DEFAULT_BAUD else f",baud={settings.baud}"
    try:
        info = handshake.confirm(build_id, port, settings.wifi, patience_s, settings.camera.key)
        kind = "colour" if info.colour else "grey"
        job.say(f"the board runs build {build_id:08x}: {info.width}x{info.height}, {kind}")
    except handshake.CannotListen as error:
        job.say(f"the build id is not confirmed: {error}")
    flag = " --key-file F" if settings.camera.key else " --insecure" if settings.wifi else ""
    job.say(f"to watch: wzcam receive {settings.wifi.link if settings.wifi else port}{flag}")


def _describe(job: Job) -> None:
    notes = [
        f"{t.name} is missing: {t.how_to_get}" for t in job.board.route.tools if not t.locate()
    ]
    port = job.port
    if not port and job.board.port_before_flashing:
        try:
            port = ports.find(job.board)
        except WzcamError as error:
            notes.append(str(error))
    job = replace(job, port=port or "PORT")
    link = job.settings.wifi.link if job.settings.wifi else job.port
    steps = [*job.board.route.plan(job), f"wait on {link} for it to announce its build id"]
    job.say(f"dry run for the {job.board.name} on {job.port}, with these settings:")
    for name, value in job.settings.public_values().items():
        job.say(f"  {name} = {value!r}")
    for number, step in enumerate(steps, 1):
        job.say(f"{number}. {step}")
    for note in notes:
        job.say(f"note: {note}")


def _list_boards() -> None:
    for board in boards.BOARDS:
        has = ["colour" if board.colour else "grey", *(["Wi-Fi"] if board.wifi else [])]
        has += ["deep sleep"] if board.deep_sleep else []
        print(f"{board.name:19}{board.summary}\n{'':19}{', '.join(has)}; {_sizes(board)}")


def _sizes(board: Board) -> str:
    return ", ".join(f"{width}x{height}" for width, height in board.sizes)


def _settings(board: Board, args: argparse.Namespace) -> CameraSettings:
    name = board.name if args.name is None else args.name
    camera = CameraDescription(
        qp=args.qp,
        mtu=args.mtu,
        name=name,
        key=options.key(args.key_file),
        latency=args.latency,
        heartbeat=args.heartbeat,
        ring=args.ring,
    )
    used = camera.features(
        interval=args.interval, deep_sleep=args.deep_sleep, wake_pin=args.wake_pin is not None
    )
    features.check(used, features.FLAGS)
    features.check_back_end(used, features.FLAGS, features.BackEnd.FLASHED, board.name)
    size = _size(board, args.size)
    if args.raw and not board.raw_sizes:
        raise WzcamError(f"--raw does not apply to {board.name}, which always takes pixels")
    if board.raw_sizes and size not in board.raw_sizes and (args.raw or args.backend == "viper"):
        raise WzcamError(f"{args.size} needs JPEG from the sensor, so neither --raw nor viper")
    return CameraSettings(
        *size,
        raw=args.raw,
        colour=board.colour and not args.gray,
        camera=camera,
        fps=args.fps or CameraSettings.fps,
        baud=args.baud or DEFAULT_BAUD,
        time_lapse=_time_lapse(board, args),
        wifi=_wifi(board, args),
    )


def _time_lapse(board: Board, args: argparse.Namespace) -> TimeLapse | None:
    if args.interval is None:
        return None
    if args.fps:
        raise WzcamError("--interval takes the place of --fps: give one of them")
    if args.deep_sleep and not board.deep_sleep:
        raise WzcamError(f"{board.name} has no deep sleep: --interval alone idles between frames")
    if args.wake_pin is not None and args.wake_pin not in board.wake_pins:
        pins = ", ".join(map(str, board.wake_pins))
        advice = f"choose from {pins}" if pins else "its program has no wake pin"
        raise WzcamError(f"pin {args.wake_pin} cannot wake {board.name}: {advice}")
    return TimeLapse(args.interval, args.deep_sleep, args.wake_pin)


def _size(board: Board, text: str | None) -> Size:
    size = board.sizes[0] if text is None else parse_size(text)
    if size is None or size not in board.sizes:
        raise WzcamError(f"{board.name} has no size '{text}': choose from {_sizes(board)}")
    return size


def _wifi(board: Board, args: argparse.Namespace) -> Wifi | None:
    if args.password is not None:
        raise WzcamError(f"others can read a command line: put the password in {PASSWORD_VARIABLE}")
    if args.link == "serial":
        if args.wifi is not None:
            raise WzcamError("--wifi needs the host's address too: --link udp://ADDRESS:PORT")
        return None
    host, port = host_and_port(args.link)
    if not board.wifi:
        raise WzcamError(f"{board.name} has no Wi-Fi: use --link serial")
    if args.wifi is None:
        raise WzcamError("a UDP link needs the network's name: --wifi SSID")
    if args.baud:
        raise WzcamError("--baud does not apply to a UDP link")
    return Wifi(host, port, args.wifi, _password(args.dry_run))


def _password(dry_run: bool) -> str:
    if PASSWORD_VARIABLE in os.environ or dry_run:
        return os.environ.get(PASSWORD_VARIABLE, "")
    if sys.stdin is None or not sys.stdin.isatty():
        raise WzcamError(f"set {PASSWORD_VARIABLE} to the Wi-Fi password, or empty if it has none")
    try:
        return getpass.getpass("Wi-Fi password (none for an open network): ")
    except EOFError:
        raise WzcamError("no password was given") from None
