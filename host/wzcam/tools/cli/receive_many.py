"""`wzcam receive` as a hub."""

import argparse
import json
import os
import re
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

from wzcam.errors import WzcamError, printable
from wzcam.media.outputs.push import check_url
from wzcam.media.video import VideoFormat, VideoOutput
from wzcam.server.hub.announcements import LISTENING, PAGE_AT
from wzcam.server.hub.names import PLACEHOLDER
from wzcam.server.hub.settings import (
    MAX_CAMERAS,
    SEGMENT_S,
    Archive,
    CameraSettings,
    HttpSettings,
    HubSettings,
)
from wzcam.server.hub.supervisor import Camera
from wzcam.server.service import run_hub
from wzcam.tools.cli import options
from wzcam.tools.cli.interrupts import INTERRUPTED
from wzcam.tools.cli.options import viewing as viewing_options
from wzcam.tools.cli.options.receive import flag
from wzcam.tools.cli.report.summary import Summary
from wzcam.transport.link.keys import read_key
from wzcam.transport.protocol.types import Controls
from wzcam.transport.text_files import read_text

_NEEDS = {
    "segment": "record_dir",
    "keep_size": "record_dir",
    "keep_age": "record_dir",
    "token_file": "http",
}


def run(args: argparse.Namespace, cameras: Mapping[str, Mapping[str, Any]]) -> int:
    settings = hub_settings(args, cameras)
    messages = sys.stderr if settings.output == "-" else sys.stdout

    def announce(links: list[str], page: str | None) -> None:
        lines = [LISTENING + link for link in links] + ([PAGE_AT + page] if page else [])
        print("\n".join(map(printable, lines)), file=messages, flush=True)

    with redirect_stdout(sys.stderr):  # Ray prints its warnings
        hub, signalled = run_hub(settings, announce, _log)
    summaries = [summary for c in hub.cameras.values() if (summary := _summarise(c))]
    if args.json:
        print(json.dumps({"cameras": [summary.as_json() for summary in summaries]}), file=messages)
    elif summaries:
        print("\n\n".join(map(str, summaries)), file=messages)
    if any(camera.lost_output for camera in hub.cameras.values()):
        return 1
    if not summaries and not signalled:
        raise WzcamError("the stream ended before its first frame")
    return INTERRUPTED if signalled and args.once else 0


def _log(line: str) -> None:
    with suppress(OSError):  # a log that is full or gone must not stop the cameras
        print(printable(line), file=sys.stderr)


def hub_settings(args: argparse.Namespace, cameras: Mapping[str, Mapping[str, Any]]) -> HubSettings:
    """Check everything that can be checked before a camera calls."""
    for name, needed in _NEEDS.items():
        if getattr(args, name) is not None and getattr(args, needed) is None:
            raise WzcamError(f"{flag(name)} needs {flag(needed)}")
    _check_files(args)
    if args.multiview and args.max_cameras == 1:
        raise WzcamError("--multiview needs two cameras or more, but --max-cameras is 1")
    names = ("qp", "bitrate", "frame_rate", *viewing_options.NAMES)
    shared = {name: getattr(args, name) for name in names}
    if args.push and PLACEHOLDER not in args.push and args.max_cameras != 1:
        raise WzcamError(f"cameras need an RTSP path each: put {PLACEHOLDER} in --push")
    shared["push"] = args.push
    archive = None
    if args.record_dir is not None:
        folder = Path(args.record_dir).absolute()
        archive = Archive(folder, args.segment or SEGMENT_S, args.keep_size, args.keep_age)
    return HubSettings(
        links=tuple(args.links),
        defaults=_camera({**shared, "key_file": args.key_file}),
        cameras=_listed_cameras(args, shared, cameras),
        insecure=bool(args.insecure),
        max_cameras=args.max_cameras or MAX_CAMERAS,
        once=args.once,
        output=args.output,
        record=args.record,
        archive=archive,
        http=args.http and HttpSettings(args.http[0], args.http[1], _token(args.token_file)),
        ray=args.ray,
        multiview=bool(args.multiview),
    )


def _check_files(args: argparse.Namespace) -> None:
    if args.record is not None and args.record_dir is not None:
        raise WzcamError("give --record or --record-dir, not both")
    if args.record_dir == "":
        raise WzcamError("--record-dir needs a folder's name")
    if args.output == "-" and args.ray:
        raise WzcamError("a worker on another machine cannot write to standard output")
    for name in (args.output, args.record):
        if name and PLACEHOLDER in os.path.dirname(name):
            raise WzcamError(f"{name}: {PLACEHOLDER} may be in the file's name, not its folder's")
    options.check_record(args, [])
    if args.output:
        VideoOutput(args.output)


def _listed_cameras(
    args: argparse.Namespace, shared: dict[str, Any], cameras: Mapping[str, Mapping[str, Any]]
) -> dict[str, CameraSettings]:
    listed = {}
    for camera_id, own in cameras.items():
        # A bit rate overrides a qp, but not one that was set for this very camera.
        unbudgeted = {"bitrate": 0.0} if "qp" in own and args.bitrate else {}
        listed[camera_id] = _camera({**shared, **unbudgeted, **own})
    shared_key = options.key(args)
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


def _camera(values: Mapping[str, Any]) -> CameraSettings:
    if values["push"] is not None:
        check_url(values["push"])
    key_file = values.get("key_file")
    return CameraSettings(
        Controls(values["qp"], values["bitrate"], values["frame_rate"]),
        None if key_file is None else read_key(key_file),
        values["push"],
        viewing_options.viewing(values),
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


def _summarise(camera: Camera) -> Summary | None:
    """Of its latest stream."""
    report = camera.report
    if report is None or report.info is None:
        return None
    stats = report.stats
    return Summary(
        camera.id,
        VideoFormat.of_stream(report.info),
        frames=stats.frames,
        missed_frames=stats.concealed_frames,
        seconds=report.seconds,
        bytes=stats.bytes_received,
        feedback_bytes=stats.bytes_sent,
        stats=stats,
        outputs=report.outputs,
        helped_by=None if report.one_way or report.info.profile else report.help_so_far,
    )
