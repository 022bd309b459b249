"""VMAF (Li et al. 2016), from the libvmaf filter in PyAV's FFmpeg, with its default model."""

import gc
import json
import tempfile
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.video.clip import Clip, VideoFormat
from codec.video.ffmpeg import picture_of
from codec.video.samples import conform

LEAST_SIDE = 40
"""The filters of VMAF's coarsest scale need this many pixels; with 32 the scores are noise."""


def check_vmaf(format: VideoFormat) -> None:
    """Raise `CodecInputError` if pictures of this format cannot be scored here."""
    if "libvmaf" not in av.filter.filters_available:
        raise CodecInputError(
            f"the installed PyAV {av.__version__} has no libvmaf filter; install the newest "
            "PyAV wheel from PyPI, or set output.vmaf to false"
        )
    if min(format.width, format.height) < LEAST_SIDE:
        raise CodecInputError(
            f"VMAF needs {LEAST_SIDE} pixels a side, and the pictures are {format.width}x"
            f"{format.height}; set a larger video.size, or output.vmaf to false"
        )


def vmaf(source: Clip, received: Clip) -> NDArray[np.float64]:
    """The score of each frame, from 0 to 100."""
    check_vmaf(source.format)
    with tempfile.TemporaryDirectory(prefix="atmvideo-") as folder:
        log = Path(folder) / "vmaf.json"
        _run_filter(source, received, log)
        gc.collect()  # the filter writes its scores only when its graph is freed
        frames = json.loads(log.read_bytes())["frames"]
    return np.array([frame["metrics"]["vmaf"] for frame in frames])


def _run_filter(source: Clip, received: Clip, log: Path) -> None:
    format = replace(source.format, chroma="420")  # the model looks at luma alone
    graph = av.filter.Graph()
    graph.threads = 1
    scorer = graph.add("libvmaf", log_fmt="json", log_path=str(log))
    size = f"{format.width}x{format.height}"
    inputs = [graph.add("buffer", video_size=size, pix_fmt="yuv420p", time_base="1") for _ in "dr"]
    for index, buffer in enumerate(inputs):
        buffer.link_to(scorer, 0, index)
    scorer.link_to(sink := graph.add("buffersink"))
    graph.configure()
    for number, frames in enumerate(zip(received, source, strict=True)):
        for buffer, frame in zip(inputs, frames, strict=True):
            picture = picture_of(conform(frame[:1], format), "yuv420p")
            picture.pts, picture.time_base = number, Fraction(1)
            buffer.push(picture)
        _empty(sink)
    for buffer in inputs:
        buffer.push(None)
    _empty(sink)


def _empty(sink: av.filter.context.FilterContext) -> None:
    with suppress(BlockingIOError, EOFError):
        while True:
            sink.pull()
