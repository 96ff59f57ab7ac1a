"""`wzcam receive`: one camera in this process, or many in a hub's workers."""

import argparse
import gc
import os
import re
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from wzcam.codec.concealment import DEFAULT
from wzcam.errors import WzcamError, printable
from wzcam.media.outputs.push import check_url
from wzcam.media.video import VideoFormat, VideoOutput
from wzcam.modes.viewing import Viewing
from wzcam.server import LISTENING, PAGE_AT
from wzcam.server.hub.settings import (
    MAX_CAMERAS,
    PLACEHOLDER,
    SEGMENT_S,
    Archive,
    CameraSettings,
    HttpSettings,
    HubSettings,
)
from wzcam.server.log_limit import limited
from wzcam.tools.cli import options
from wzcam.tools.cli.interrupts import INTERRUPTED, Stop
from wzcam.tools.cli.options.receive import OPTIONS, add_options
from wzcam.tools.cli.options.settings_file import SettingsFile, read_settings
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.summary import Runs, Summary, on_air_rate, print_summaries
from wzcam.transport.protocol.stats import link_header_bytes
from wzcam.transport.protocol.types import Controls, DecodedFrame
from wzcam.transport.text_files import read_text

_MOST_RUNS = 10_000  # of concealed frames that are listed, for a host may run for years


def add_arguments(parser: argparse.ArgumentParser) -> None:
    hub_flags = ", ".join(options.flag(name) for name, each in OPTIONS.items() if each.needs_hub)
    parser.epilog = (
        "With one link, and --once or a file to fill, it serves one camera at a time in this "
        "process. Otherwise it serves many, each in a worker, as it also does with "
        f"{PLACEHOLDER} in a file's name, cameras in the settings file, or any of {hub_flags}."
    )
    add = parser.add_argument
    add("links", metavar="LINK", nargs="*", help=f"where to listen: {options.LINK_HELP}")
    add("--once", action="store_true", help="exit when the stream ends or falls silent")
    add("--config", metavar="F", help="a TOML file of links, options and cameras")
    add_options(parser)
    options.group(parser, "further links").add_argument(
        "--second-link", metavar="LINK", help="the other link of a camera that has two"
    )
    options.add_report_options(parser)


@dataclass
class _Outcome:
    summaries: list[Summary]
    signalled: bool
    lost_output: bool = False


@dataclass
class _Console:
    results: TextIO  # standard output, unless that carries video
    quiet: bool
    _lost_lines: int = 0

    def announce(self, links: list[str], page: str | None, serving: str) -> None:
        lines = [LISTENING + link for link in links] + ([PAGE_AT + page] if page else [])
        print("\n".join(map(printable, lines)), file=self.results, flush=True)
        if not self.quiet:
            self.log(f"serving {serving}")

    def log(self, line: str) -> None:
        """A log that is full or gone must not stop the cameras."""
        lost = f"{self._lost_lines} lines of this log were lost\n" if self._lost_lines else ""
        try:
            print(lost + printable(line), file=sys.stderr)
            self._lost_lines = 0
        except OSError:
            self._lost_lines += 1


def run(args: argparse.Namespace) -> int:
    file = SettingsFile() if args.config is None else read_settings(args.config)
    given, links = file.values | options.given(args, OPTIONS), args.links or file.links
    if not links:
        raise WzcamError("say where to listen, as in 'wzcam receive udp://127.0.0.1:5600'")
    both = (*links, *([] if args.second_link is None else [args.second_link]))
    settings = _settings(both, args.once, given, file.cameras)
    files = [name for name in (settings.output, settings.record) if name is not None]
    one_camera = (
        len(links) == 1
        and bool(settings.once or files)
        and not any(PLACEHOLDER in name for name in files)
        and not any(OPTIONS[name].needs_hub for name in given)
        and not settings.cameras
    )
    console = _Console(sys.stderr if settings.output == "-" else sys.stdout, args.quiet)
    outcome = (_serve_one if one_camera else _serve_many)(settings, console)
    if outcome.summaries or (args.json and not one_camera):
        print_summaries(outcome.summaries, args.json, console.results)
    if outcome.lost_output:
        return 1
    if not outcome.summaries and not outcome.signalled:
        raise WzcamError("the stream ended before its first frame")
    # Without --once, a signal is the ordinary way to stop.
    return INTERRUPTED if outcome.signalled and settings.once else 0


def _serve_one(settings: HubSettings, console: _Console) -> _Outcome:
    from wzcam.server.hub.messages import Job, Note
    from wzcam.server.hub.sinks import SoleSinks
    from wzcam.server.receiver import receive

    camera = settings.defaults
    job = Job("", camera.controls, output=settings.output, record=settings.record)
    last: DecodedFrame | None = None
    started = ended = 0.0
    concealed = Runs()

    def announce(link: str) -> None:
        # Start-up leaves a great many objects. Searching them again would stall frames and exit.
        gc.freeze()
        console.announce([link], None, "one camera at a time")

    with Stop() as stop, suppress(KeyboardInterrupt), ExitStack() as stack:
        progress = stack.enter_context(Progress(quiet=console.quiet))
        say = stack.enter_context(limited(progress.say))

        def tell(note: Note) -> None:
            with suppress(OSError):  # the log may be on the disk that is full
                say(note.text)

        # With --once a script is waiting for the result, so the first fault ends the command.
        sinks = SoleSinks(job, tell, retries=not settings.once)
        stack.enter_context(closing(sinks))
        frames = receive(
            settings.links[0],
            second_link=settings.links[1] if len(settings.links) > 1 else None,
            once=settings.once,
            key=camera.key,
            insecure=settings.insecure,
            controls=camera.controls,
            conceal=camera.viewing.concealment,
            privacy_key=camera.viewing.privacy_key,
            layers=camera.viewing.layers,
            effort=camera.viewing.effort,
            on_listening=announce,
            on_log=say,
        )
        for place, frame in enumerate(stop.drained(stack.enter_context(closing(frames)))):
            video = VideoFormat.of_stream(frame.info)
            if not console.quiet and (last is None or frame.info != last.info):
                say(f"receiving {frame.info.name or 'a camera'}: {video}")
            sinks.record(frame)
            sinks.write(frame)
            if frame.concealed and len(concealed.pairs) < _MOST_RUNS:
                concealed.add(place)
            last, ended = frame, time.monotonic()
            started = started or ended
            count, header = frame.stats.frames, link_header_bytes(settings.links[0])
            progress.update(count, on_air_rate(frame.stats, header, count, video.rate))
    if last is None:
        return _Outcome([], stop.requested)
    summary = Summary.of_host(
        last.info.name, last.info, last.stats, ended - started, settings.links[0]
    )
    summary.concealed, summary.outputs = concealed, sinks.paths
    return _Outcome([summary], stop.requested, bool(sinks.fault))


def _serve_many(settings: HubSettings, console: _Console) -> _Outcome:
    from wzcam.server.service import run_hub

    def announce(links: list[str], page: str | None) -> None:
        console.announce(links, page, f"cameras in workers, up to {settings.max_cameras} at once")

    with redirect_stdout(sys.stderr):  # Ray prints its warnings
        hub, signalled = run_hub(settings, announce, console.log)
    summaries = []
    for camera in hub.cameras.values():
        if (report := camera.report) and report.info:  # of its latest stream
            summary = Summary.of_host(
                camera.id, report.info, report.stats, report.seconds, camera.link
            )
            summary.outputs = report.outputs
            summary.helped_by = (
                None if report.one_way or report.info.profile else report.help_so_far
            )
            summaries.append(summary)
    return _Outcome(summaries, signalled, any(each.output_fault for each in hub.cameras.values()))


def _settings(
    links: tuple[str, ...],
    once: bool,
    given: Mapping[str, Any],
    cameras: Mapping[str, Mapping[str, Any]],
) -> HubSettings:
    """Check everything that can be checked before a camera calls. `given` has `OPTIONS`."""
    for name in given:
        if (needed := OPTIONS[name].needs) and needed not in given:
            raise WzcamError(f"{options.flag(name)} needs {options.flag(needed)}")
    _check_files(given)
    max_cameras = given.get("max_cameras", MAX_CAMERAS)
    if given.get("multiview") and max_cameras == 1:
        raise WzcamError("--multiview needs two cameras or more, but --max-cameras is 1")
    if given.get("push") and PLACEHOLDER not in given["push"] and max_cameras != 1:
        raise WzcamError(f"cameras need an RTSP path each: put {PLACEHOLDER} in --push")
    archive = http = None
    if "record_dir" in given:
        folder, segment_s = Path(given["record_dir"]).absolute(), given.get("segment", SEGMENT_S)
        archive = Archive(folder, segment_s, given.get("keep_size"), given.get("keep_age"))
    if "http" in given:
        host, port = given["http"]
        http = HttpSettings(host, port, _token(given.get("token_file")))
    defaults = _camera(given)
    return HubSettings(
        links=links,
        defaults=defaults,
        cameras=_listed_cameras(given, defaults.key, cameras),
        insecure=given.get("insecure", False),
        max_cameras=max_cameras,
        once=once,
        output=given.get("output"),
        record=given.get("record"),
        archive=archive,
        http=http,
        ray=given.get("ray"),
        multiview=given.get("multiview", False),
    )


def _check_files(given: Mapping[str, Any]) -> None:
    output, record = given.get("output"), given.get("record")
    if "record" in given and "record_dir" in given:
        raise WzcamError("give --record or --record-dir, not both")
    if given.get("record_dir") == "":
        raise WzcamError("--record-dir needs a folder's name")
    if output == "-" and given.get("ray"):
        raise WzcamError("a worker on another machine cannot write to standard output")
    for name in (output, record):
        if name and PLACEHOLDER in os.path.dirname(name):
            raise WzcamError(f"{name}: {PLACEHOLDER} may be in the file's name, not its folder's")
    options.check_record(record, output, [])
    if output:
        VideoOutput(output)


def _listed_cameras(
    given: Mapping[str, Any], shared_key: bytes | None, cameras: Mapping[str, Mapping[str, Any]]
) -> dict[str, CameraSettings]:
    listed = {}
    for camera_id, own in cameras.items():
        # A bit rate overrides a qp, but not one that was set for this very camera.
        unbudgeted = {"bitrate": 0.0} if "qp" in own and given.get("bitrate") else {}
        listed[camera_id] = _camera({**given, "key_file": None, **unbudgeted, **own})
    owners = {shared_key: "all cameras"} if shared_key else {}
    for camera_id, camera in listed.items():
        if camera.key and owners.setdefault(camera.key, camera_id) != camera_id:
            raise WzcamError(
                f"the key of {camera_id} is also that of {owners[camera.key]}: "
                "a camera's own key says who it is, so give a shared one once, at the top"
            )
        if not camera.key and not shared_key and any(other.key for other in listed.values()):
            raise WzcamError(f"{camera_id} has no key_file, and a host with keys hears no others")
    return listed


def _camera(given: Mapping[str, Any]) -> CameraSettings:
    if "push" in given:
        check_url(given["push"])
    return CameraSettings(
        Controls(
            given.get("qp"),
            given.get("bitrate"),
            given.get("frame_rate"),
            not given.get("no_noise_steering"),
        ),
        options.key(given.get("key_file")),
        given.get("push"),
        Viewing(
            given.get("conceal", DEFAULT),
            options.key(given.get("privacy_key")),
            given.get("take"),
            given.get("effort"),
        ),
        given.get("name", ""),
    )


def _token(name: str | None) -> str | None:
    if name is None:
        return None
    token = read_text(name).strip()
    if not re.fullmatch(r"[A-Za-z0-9._~-]{16,256}", token):
        raise WzcamError(
            f"{name}: a token is 16 or more letters, digits or ._~- ('wzcam keygen' makes one)"
        )
    return token
