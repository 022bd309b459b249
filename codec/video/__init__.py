"""Reading, generating and writing video."""

from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.reading import read_video, source_path
from codec.video.settings import VideoSettings
from codec.video.y4m import write_y4m

__all__ = [
    "Clip",
    "Frame",
    "VideoFormat",
    "VideoSettings",
    "read_video",
    "source_path",
    "write_y4m",
]
