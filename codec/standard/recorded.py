"""The coded pictures of an existing file, and where each belongs on the screen."""

from collections.abc import Iterator
from dataclasses import replace

import av
import numpy as np
from av.bitstream import BitStreamFilterContext
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.standard.decoder import run_decoder
from codec.standard.pdus import CodedPicture, StandardSetup, frame_type
from codec.standard.settings import StreamCodec
from codec.standard.syntax import syntax_of
from codec.video.clip import VideoFormat
from codec.video.containers import time_pictures
from codec.video.ffmpeg import decode_packets, open_video, quarter_turns

_TO_START_CODES = {"h264": "h264_mp4toannexb", "hevc": "hevc_mp4toannexb"}


def check_stream(settings: StreamCodec, format: VideoFormat, frames: int) -> None:
    """Refuse a stream that cannot be of this original."""
    _quarter_turns(settings, format)
    _showings(settings, frames)


def _quarter_turns(settings: StreamCodec, format: VideoFormat) -> int:
    try:
        with open_video(settings.path) as (container, stream):
            first = next(decode_packets(stream, container.demux(stream)))
    except (av.FFmpegError, OSError, StopIteration):
        raise CodecInputError(
            f"{settings.file}: no picture in it can be decoded; check codec.file"
        ) from None
    turns = quarter_turns(first)
    width, height = (first.height, first.width) if turns % 2 else (first.width, first.height)
    if (width, height) != (format.width, format.height):
        raise CodecInputError(
            f"{settings.file}: its pictures are {width}x{height}, but the original's are "
            f"{format.width}x{format.height}; set video.size to {width}x{height}"
        )
    return turns


def _showings(settings: StreamCodec, frames: int) -> NDArray[np.int64]:
    showings = time_pictures(settings.path, frames)
    if showings.sum() < frames:
        raise CodecInputError(
            f"{settings.file}: it has {showings.sum()} frames, but the original has {frames}; "
            f"set video.frames to {showings.sum()}, or video.step if frames were left out"
        )
    return showings


def read_stream(
    settings: StreamCodec, format: VideoFormat, frames: int
) -> tuple[list[CodedPicture], StandardSetup]:
    """The pictures needed to show the first ``frames`` frames, in coding order."""
    setup = StandardSetup(settings, format, frames, quarter_turns=_quarter_turns(settings, format))
    showings = _showings(settings, frames)
    with open_video(settings.path) as (container, stream):
        name, extradata = stream.codec_context.name, stream.codec_context.extradata or b""
        in_band = name in _TO_START_CODES or syntax_of(name).prefix
        setup = replace(setup, decoder=name, parameter_sets=b"" if in_band else extradata)
        pictures = _place(_packets(container, stream), showings, setup)
    return pictures, setup


def _packets(container: av.container.InputContainer, stream: av.VideoStream) -> Iterator[av.Packet]:
    """The stream's packets, with the parameter sets that a container keeps aside put back."""
    context = stream.codec_context
    name = _TO_START_CODES.get(context.name)
    name = name or ("dump_extra" if context.extradata and context.name == "mpeg4" else "null")
    bitstream = BitStreamFilterContext(name, stream)
    for packet in container.demux(stream):
        if packet.size:
            yield from bitstream.filter(packet)


def _place(
    packets: Iterator[av.Packet], showings: NDArray[np.int64], setup: StandardSetup
) -> list[CodedPicture]:
    """Find each packet's frame by decoding: an elementary stream has no timestamps."""
    pictures: list[CodedPicture] = []

    def numbered() -> Iterator[CodedPicture]:
        for number, packet in enumerate(packets):
            pictures.append(CodedPicture(bytes(packet), None, "I" if packet.is_keyframe else "P"))
            yield CodedPicture(pictures[-1].data, None if packet.is_discard else number)

    decoded = (
        picture
        for picture in run_decoder(numbered(), setup, tolerant=False)
        if picture.pts is not None
    )
    frame, sent = 0, []
    for count, picture in zip(showings, decoded, strict=False):
        number, kind = picture.pts or 0, frame_type(picture.pict_type)
        pictures[number] = CodedPicture(pictures[number].data, frame if count else None, kind)
        sent += [number] if count else []
        if (frame := frame + int(count)) >= setup.frames:
            break
    else:
        raise CodecInputError(
            f"{setup.settings.file}: its {setup.decoder} pictures do not decode outside their "
            "container; convert it to H.264, HEVC, MPEG-2, MPEG-4, VP9 or AV1"
        )
    pauses = showings[showings > 0] - 1
    for number, pause in zip(sorted(sent)[1:], pauses, strict=False):
        pictures[number] = replace(pictures[number], pause=int(pause))
    return pictures[: max(sent) + 1]
