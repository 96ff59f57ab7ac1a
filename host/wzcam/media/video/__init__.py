"""Video in and out. PyAV is imported only when a file needs it, so Y4M starts quickly."""

from wzcam.media.video.format import Source, VideoFormat
from wzcam.media.video.inputs import open_source
from wzcam.media.video.output import VideoOutput

__all__ = ["Source", "VideoFormat", "VideoOutput", "open_source"]
