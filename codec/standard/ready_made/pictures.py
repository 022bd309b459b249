"""The coded pictures of an existing file, and when each is sent and shown."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.bitstream import BitStreamFilterContext
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.standard.pictures import CodedPicture, ContainerHeader, frame_type
from codec.standard.syntax import START_CODE, syntax_of
from codec.video.clip import Clip
from codec.video.ffmpeg import orientation_of, packet_of
from codec.video.files.containers import read_timed
from codec.video.files.opening import decode_packets, open_video

_FILTERS = {"h264": "h264_mp4toannexb", "hevc": "hevc_mp4toannexb", "mpeg4": "dump_extra"}
"""These put back the parameter sets that a container keeps aside."""

_START = re.compile(rb"\0?\0\0\x01")

Periods = list[list[CodedPicture]]
"""The pictures that are sent in each frame period."""


@dataclass(frozen=True)
class StreamFile:
    """The start of a file, as a player shows it."""

    path: Path
    played: Clip
    showings: NDArray[np.int64]
    """For how many frame periods each picture stays on the screen."""
    decoder: str
    header: ContainerHeader
    extradata: bytes
    """What the decoder needs beforehand, where that cannot travel with the pictures."""

    def periods(self, frames: int) -> Periods:
        """The pictures needed to show the first frames, in coding order, one shown in a period."""
        pictures = _place(self, frames)
        pauses = iter(np.append(0, self.showings[self.showings > 0] - 1).tolist())
        periods: Periods = [[] for _ in range(frames)]
        following = 0
        for picture in pictures:
            period = following if picture.frame is None else following + next(pauses)
            periods[period := min(period, frames - 1)].append(picture)
            following = following if picture.frame is None else period + 1
        return periods


def open_stream(path: Path, frames: int) -> StreamFile:
    """Read as much of a file as so many frames need."""
    try:
        status = path.stat()
        return _open_stream(path, frames, (status.st_size, status.st_mtime_ns))
    except OSError as error:
        raise CodecInputError(f"{path}: {error.strerror}; check codec.file") from None


@lru_cache(maxsize=2)
def _open_stream(path: Path, frames: int, stamp: tuple[int, int]) -> StreamFile:
    played, showings = read_timed(path, frames)
    with open_video(path) as (container, stream):
        context, packets = stream.codec_context, container.demux(stream)
        first = next(packets)
        header = ContainerHeader(
            (context.width, context.height),
            context.pix_fmt,
            context.codec_tag,
            context.bits_per_coded_sample,
            context.reorder_depth,
            bytes(first.get_sidedata("palette")) if first.has_sidedata("palette") else b"",
            orientation_of(next(decode_packets(stream, chain([first], packets)))),
        )
        extradata = b"" if syntax_of(context.name).prefix else context.extradata or b""
        return StreamFile(path, played, showings, context.name, header, extradata)


def _place(file: StreamFile, frames: int) -> list[CodedPicture]:
    """Find each packet's frame by playing the file: an elementary stream has no timestamps."""
    pictures: list[CodedPicture] = []
    frame, needed = 0, 0
    with open_video(file.path) as (container, stream):
        decoded = decode_packets(stream, _numbered(container.demux(stream), stream, pictures))
        for count, picture in zip(file.showings.tolist(), decoded, strict=False):
            if (number := picture.pts) is None:
                pass  # the decoder repeats its last picture, as the receiver will
            elif (first := pictures[number].frame) is not None:
                pictures[number] = replace(pictures[number], again_after=frame - first)
            else:
                place, type = frame if count else None, frame_type(picture.pict_type)
                pictures[number] = CodedPicture(pictures[number].data, place, type)
                needed = max(needed, number + 1) if count else needed
            if (frame := frame + count) >= frames:
                break
    return pictures[:needed]


def _numbered(
    packets: Iterator[av.Packet], stream: av.VideoStream, pictures: list[CodedPicture]
) -> Iterator[av.Packet]:
    """Give each packet its number for a time stamp, and add it to ``pictures`` as it is sent."""
    name, extradata = stream.codec_context.name, stream.codec_context.extradata or b""
    bitstream = BitStreamFilterContext(_FILTERS.get(name, "null") if extradata else "null", stream)
    syntax, is_kept_aside = syntax_of(name), name == "h264" and extradata.startswith(b"\1")
    # The filter passes over key frames of H.264 that are no IDR pictures.
    sets = _sets_of_avcc(extradata) if is_kept_aside else extradata * bool(_START.match(extradata))
    for packet in packets:
        if packet.size:
            # A filter empties the packet that it is given, so it gets a copy.
            copy = packet_of(bytes(packet))
            copy.is_keyframe = packet.is_keyframe
            if packet.has_sidedata("new_extradata"):
                copy.set_sidedata(packet.get_sidedata("new_extradata"))
            data = b"".join(map(bytes, bitstream.filter(copy)))
            needs_sets = not pictures or (packet.is_keyframe and is_kept_aside)
            if needs_sets and not syntax.split(data)[0]:
                data = syntax.split(sets + data)[0] + data
            packet.pts = len(pictures)
            pictures.append(CodedPicture(data, None, "I" if packet.is_keyframe else "P"))
        yield packet


def _sets_of_avcc(record: bytes) -> bytes:
    """The sequence and then the picture parameter sets in MP4's record, behind start codes."""
    reader, sets = io.BytesIO(record[5:]), b""
    for count_mask in (0x1F, 0xFF):
        for _ in range(int.from_bytes(reader.read(1)) & count_mask):
            sets += START_CODE + reader.read(int.from_bytes(reader.read(2)))
    return sets


def repeated(file: StreamFile, round_frames: int, frames: int) -> Periods:
    """The file's first ``round_frames`` frames, again and again."""
    whole, rest = divmod(frames, round_frames)
    rounds = [file.periods(round_frames)] * whole + ([file.periods(rest)] if rest else [])
    return [
        [_moved(picture, number * round_frames, number % 2 == 1) for picture in period]
        for number, periods in enumerate(rounds)
        for period in periods
    ]


def _moved(picture: CodedPicture, by: int, odd_round: bool) -> CodedPicture:
    frame = None if picture.frame is None else picture.frame + by
    return replace(picture, frame=frame, odd_round=odd_round)


def reordering_delay(periods: Periods) -> int:
    """The most periods by which a picture is sent before its place, plus the most after it."""
    lags = [
        period - picture.frame
        for period, pictures in enumerate(periods)
        for picture in pictures
        if picture.frame is not None
    ]
    return max([0, *lags]) - min([0, *lags])
