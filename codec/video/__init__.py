"""Reading, generating and writing video."""

from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.files.y4m import write_y4m
from codec.video.reading import read_video, source_path
from codec.video.settings import VideoSettings

__all__ = [
    "Clip",
    "Frame",
    "VideoFormat",
    "VideoSettings",
    "read_video",
    "source_path",
    "write_y4m",
]
