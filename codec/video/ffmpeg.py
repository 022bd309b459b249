"""Pictures to and from FFmpeg's frames."""

from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.sidedata.sidedata import Type as SideDataType
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from numpy.typing import NDArray

from codec.video.clip import Frame, VideoFormat
from codec.video.orientation import Orientation
from codec.video.samples import ALPHA_NOTE, INTERLACED_NOTE, Layout, conform, rgb_note

_EXACT = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.BITEXACT
    | Interpolation.FULL_CHR_H_INP
)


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


def _layout_of(picture: av.VideoFrame) -> Layout:
    """The layout through which `upright` reads this picture."""
    full_range = picture.color_range == ColorRange.JPEG
    return Layout.named(_planar_name(picture.format), full_range) or Layout()


def _conversion_notes(picture: av.VideoFrame) -> tuple[str, ...]:
    """What `upright` changes in this picture."""
    format = picture.format
    if Layout.named(format.name):
        return _layout_of(picture).notes
    if format.is_rgb or format.has_palette:
        note = rgb_note(format.name)
    else:
        target = _planar_name(format).removesuffix("16le")
        note = f"The video was converted from {format.name} to 8-bit {target}."
    return (note,) + (ALPHA_NOTE,) * any(component.is_alpha for component in format.components)


def describe(picture: av.VideoFrame, fps: Fraction) -> tuple[VideoFormat, tuple[str, ...]]:
    """The format of a clip that starts with this picture, and its notes."""
    orientation, format = orientation_of(picture), picture.format
    notes = _conversion_notes(picture) + (INTERLACED_NOTE,) * bool(picture.interlaced_frame)
    is_yuv = not (format.is_rgb or format.has_palette)
    full_range = is_yuv and (picture.color_range == ColorRange.JPEG or "yuvj" in format.name)
    size, chroma = orientation.size(picture.width, picture.height), _layout_of(picture).chroma
    return VideoFormat(*size, fps, chroma, full_range=full_range), notes + orientation.notes


def orientation_of(picture: av.VideoFrame) -> Orientation:
    """How the file asks for this picture to be turned and mirrored."""
    try:
        matrix = picture.side_data.get("DISPLAYMATRIX")
    except ValueError:
        matrix = _with_known_side_data(picture).side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Orientation()
    return Orientation.of_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())


def _with_known_side_data(picture: av.VideoFrame) -> av.VideoFrame:
    """PyAV shows no side data at all if it has no name for one kind, as 18.0 has none for Exif."""
    graph, known = av.filter.Graph(), [cast(int, kind.value) for kind in SideDataType]
    source = graph.add_buffer(
        None, picture.width, picture.height, picture.format, time_base=Fraction(1)
    )
    unknown = (kind for kind in range(2 * max(known)) if kind not in known)
    deletions = [graph.add("sidedata", mode="delete", type=str(kind)) for kind in unknown]
    graph.link_nodes(source, *deletions, graph.add("buffersink")).configure()
    graph.vpush(picture)
    return graph.vpull()


def upright(picture: av.VideoFrame, orientation: Orientation, format: VideoFormat) -> Frame:
    """Copy a decoded picture into 8-bit planes of this format."""
    return conform(tuple(map(orientation.apply, _planes_of(picture))), format)


def _planes_of(picture: av.VideoFrame) -> Frame:
    layout, name = _layout_of(picture), _planar_name(picture.format)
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
