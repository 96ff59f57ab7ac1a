"""Video in and out. PyAV is imported only when a file needs it, so Y4M starts quickly."""

from wzcam.video.format import VideoFormat
from wzcam.video.inputs import open_source
from wzcam.video.output import VideoOutput
from wzcam.video.source import Source

__all__ = ["Source", "VideoFormat", "VideoOutput", "open_source"]
