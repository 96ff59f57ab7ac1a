"""The clips that a bench holds in memory."""

import argparse
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.video.paths import VIDEO_SUFFIXES
from wzcam.tools.bench.points import Clip
from wzcam.tools.cli import options
from wzcam.tools.cli.report.progress import Progress

MOST_CLIP_BYTES = 256 << 20  # a clip and its decoded twin are held in memory


def expand_folders(names: Sequence[str]) -> list[str]:
    """Put each folder's videos in its place."""
    found = []
    for name in names:
        if not name or not Path(name).is_dir():
            found.append(name)
            continue
        videos = [str(p) for p in Path(name).iterdir() if p.suffix.lower() in VIDEO_SUFFIXES]
        if not videos:
            raise WzcamError(f"{name}: this folder holds no video ({', '.join(VIDEO_SUFFIXES)})")
        found += sorted(videos)
    return found


def load_clip(name: str, args: argparse.Namespace, progress: Progress) -> Clip:
    with options.open_input(name, args) as source:
        frames = list(islice(source, MOST_CLIP_BYTES // source.format.frame_bytes))
        if next(source.frames, None):
            progress.say(f"{source.name}: too long to hold; using its first {len(frames)} frames")
        return Clip(source.name, source.format, frames)
