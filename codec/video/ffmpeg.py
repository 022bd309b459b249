"""The way into FFmpeg: opening a local file, and pictures to and from its frames."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.video.clip import Frame, VideoFormat
from codec.video.refusals import check_size
from codec.video.samples import ALPHA_NOTE, Layout, conform, rgb_note
from codec.video.settings import MAX_SIDE

_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")
"""FFmpeg would draw these files' characters and call that video."""

_BOUNDED = {"max_pixels": str((MAX_SIDE + 128) ** 2)}
"""Opening a file decodes a picture, before its size can be checked. FFmpeg counts padding too."""

_ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
"""Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told not to."""

_EXACT = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.BITEXACT
    | Interpolation.FULL_CHR_H_INP
)


@contextmanager
def open_video(path: Path) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    """Open a file's main video stream.

    FFmpeg gets an open file and no protocols, so neither the name nor a playlist inside the file
    can lead it to another file or to the network.
    """
    with path.open("rb") as file:
        try:
            container = av.open(
                file,
                "r",
                options=dict(_BOUNDED),
                container_options={"protocol_whitelist": "none"},
                **_ANY_METADATA,
            )
        except (av.FFmpegError, OSError) as error:
            raise CodecInputError(
                f"{path}: FFmpeg cannot read this as video ({error.strerror}), so no frame is "
                "whole; it may be cut off, or a playlist, or raw video, whose name must end in .yuv"
            ) from None
        with container:
            stream = container.streams.best("video")
            if (
                not isinstance(stream, av.VideoStream)
                or stream.codec_context is None
                or container.format.name in _TEXT_FORMATS
            ):
                raise CodecInputError(f"{path}: it holds no video to decode; choose another file")
            check_size(path, stream.codec_context.width or 1, stream.codec_context.height or 1)
            stream.codec_context.thread_count = 1
            stream.codec_context.options = dict(_BOUNDED)
            if stream.codec_context.name == "mjpeg":  # or half a JPEG passes for a whole one
                stream.codec_context.options["err_detect"] = "explode"
            yield container, stream


def decode_packets(stream: av.VideoStream, packets: Iterable[av.Packet]) -> Iterator[av.VideoFrame]:
    """Decode from the first picture that can be: a capture may start in the middle of a GOP."""
    started = False
    for packet in packets:
        try:
            pictures = stream.decode(packet)
        except av.FFmpegError:
            if started:
                raise
            continue
        started |= bool(pictures)
        yield from pictures


def _planar_name(format: av.VideoFormat) -> str:
    """The planar format that holds the same samples, or 4:2:0 for RGB."""
    if Layout.named(format.name):
        return format.name
    if format.is_rgb or format.has_palette:
        return "yuv420p"
    depth = "16le" if format.components[0].bits > 8 else ""
    if len(format.components) < 3:
        return f"gray{depth}"
    sampling = {(2, 4): "422", (4, 4): "444"}.get((format.chroma_width(4), format.chroma_height(4)))
    return f"yuv{sampling or '420'}p{depth}"


def layout_of(picture: av.VideoFrame) -> Layout:
    """The layout through which `upright` reads this picture."""
    full_range = picture.color_range == ColorRange.JPEG
    return Layout.named(_planar_name(picture.format), full_range) or Layout()


def conversion_notes(picture: av.VideoFrame) -> tuple[str, ...]:
    """What `upright` changes in this picture."""
    format = picture.format
    if Layout.named(format.name):
        return layout_of(picture).notes
    if format.is_rgb or format.has_palette:
        note = rgb_note(format.name)
    else:
        target = _planar_name(format).removesuffix("16le")
        note = f"The video was converted from {format.name} to 8-bit {target}."
    return (note,) + (ALPHA_NOTE,) * any(component.is_alpha for component in format.components)


def quarter_turns(picture: av.VideoFrame) -> int:
    """How far the file asks for this picture to be turned, anticlockwise."""
    return round(picture.rotation / 90) % 4


def upright(picture: av.VideoFrame, turns: int, format: VideoFormat) -> Frame:
    """Copy a decoded picture into 8-bit planes of this format."""
    planes = _planes_of(picture)
    if turns:
        planes = tuple(np.ascontiguousarray(np.rot90(plane, turns)) for plane in planes)
    return conform(planes, format)


def _planes_of(picture: av.VideoFrame) -> Frame:
    layout, name = layout_of(picture), _planar_name(picture.format)
    if picture.format.is_rgb or picture.format.has_palette:
        picture = picture.reformat(
            format=name,
            dst_colorspace=Colorspace.ITU601,
            dst_color_range=ColorRange.MPEG,
            interpolation=_EXACT,
        )
    elif name != picture.format.name:
        picture = picture.reformat(format=name, interpolation=_EXACT)
    shapes = layout.shapes(picture.width, picture.height)
    return tuple(
        layout.to_8_bits(_samples(plane, layout.dtype)[:rows, :columns])
        for plane, (rows, columns) in zip(picture.planes, shapes, strict=False)
    )


def picture_of(frame: Frame, pixel_format: str) -> av.VideoFrame:
    """Copy 8-bit planes into a picture for an encoder."""
    picture = av.VideoFrame(frame[0].shape[1], frame[0].shape[0], pixel_format)
    for plane, samples in zip(picture.planes, frame, strict=True):
        _samples(plane, np.dtype("u1"))[:, : samples.shape[1]] = samples
    return picture


def planes_of_raw(data: bytes, pixel_format: str, width: int, height: int) -> Frame:
    """One frame of a raw file, in any of FFmpeg's layouts."""
    decoder = av.CodecContext.create("rawvideo", "r")
    decoder.width, decoder.height, decoder.pix_fmt = width, height, pixel_format
    return _planes_of(decoder.decode(packet_of(data))[0])


def packet_of(data: bytes) -> av.Packet:
    """Only a packet that FFmpeg allocates has the zeros that its decoders read past the end."""
    packet = av.Packet(len(data))
    packet.update(data)
    return packet


def _samples(plane: av.video.plane.VideoPlane, dtype: np.dtype) -> NDArray:
    """A view of a plane, with the padding at the end of each row."""
    return np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)
