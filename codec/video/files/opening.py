"""Opening a local file with FFmpeg, and decoding it as a player would."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition

from codec.settings import CodecInputError
from codec.video.files.refusals import check_size
from codec.video.settings import MAX_SIDE

_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")
"""FFmpeg would draw these files' characters and call that video."""

BOUNDED = {"max_pixels": str((MAX_SIDE + 128) ** 2)}
"""Opening a file decodes a picture, before its size can be checked. FFmpeg counts padding too."""

_ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
"""Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told not to."""


@contextmanager
def open_video(path: Path) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    """Open a file's main video stream.

    FFmpeg gets an open file and no protocols, so neither the name nor a playlist inside the file
    can lead it to another file or to the network.
    """
    with path.open("rb") as file, _open_container(path, file) as container:
        stream = _main_stream(path, container)
        decoder = stream.codec_context
        check_size(path, decoder.width or 1, decoder.height or 1)
        decoder.thread_count = 1
        decoder.options = dict(BOUNDED)
        if decoder.name == "mjpeg":  # or half a JPEG passes for a whole one
            decoder.options["err_detect"] = "explode"
        yield container, stream


def _open_container(path: Path, file: BinaryIO) -> InputContainer:
    try:
        return av.open(
            file,
            "r",
            options=dict(BOUNDED),
            container_options={"protocol_whitelist": "none"},
            **_ANY_METADATA,
        )
    except (av.FFmpegError, OSError) as error:
        raise CodecInputError(
            f"{path}: FFmpeg cannot read this as video ({error.strerror}), so no frame is "
            "whole; it may be cut off, or a playlist, or raw video, whose name must end in .yuv"
        ) from None


def _main_stream(path: Path, container: InputContainer) -> av.VideoStream:
    streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if not streams or container.format.name in _TEXT_FORMATS:
        held = ["sound"] * bool(container.streams.audio)
        held += ["a cover picture"] * (len(streams) < len(container.streams.video))
        only = f", only {' and '.join(held)}" if held else " to decode"
        raise CodecInputError(f"{path}: it holds no video{only}; choose another file")
    best = container.streams.best("video")
    stream = next((s for s in streams if best and s.index == best.index), streams[0])
    if stream.codec_context is None:
        raise CodecInputError(
            f"{path}: PyAV has no decoder for the video in this {container.format.long_name} "
            "file; convert it to H.264 or Y4M"
        )
    return stream


def decode_packets(stream: av.VideoStream, packets: Iterable[av.Packet]) -> Iterator[av.VideoFrame]:
    """Decode from the first picture that can be: a capture may start in the middle of a GOP."""
    started = False
    for packet in packets:
        try:
            pictures = stream.decode(packet)
        except av.FFmpegError:
            if started:
                raise
            if stream.codec_context.name == "vp9":  # the rest of a failed packet would block it
                stream.codec_context.flush_buffers()
            continue
        started |= bool(pictures)
        yield from pictures
