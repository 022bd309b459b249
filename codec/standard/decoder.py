"""FFmpeg's decoders, fed with whatever arrived and kept in step with the source."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import cast

import av
import numpy as np
from av.packet import PacketSideData, packet_sidedata_type_from_literal

from codec.standard import pdus
from codec.standard.packetiser import unpack
from codec.standard.pictures import CodedPicture, StandardSetup
from codec.standard.syntax import syntax_of
from codec.steps import Decoder
from codec.stream import CodedClip, Payloads
from codec.video.clip import Clip, Frame
from codec.video.ffmpeg import packet_of, upright
from codec.video.files.opening import BOUNDED
from codec.video.samples import change_range, conform

_MOST_WAITING = 17
"""After a loss a decoder may give a picture late, behind as many as 16 B frames."""


class StandardDecoder(Decoder):
    """A frame that never comes repeats the last, or is grey.

    Where frames may be reordered, it waits for a missing one, so a loss can bring further Nones.
    """

    def __init__(self, setup: StandardSetup) -> None:
        self._setup, self._syntax = setup, syntax_of(setup.decoder)
        self._context, self._odd_round = _open(setup), False
        self._history: list[list[bytes]] = []
        self._decoded: deque[av.VideoFrame] = deque()
        self._waiting: dict[int, Frame] = {}
        self._due, self._last = 0, conform((), setup.format)
        self.repeated: list[int] = []
        """The frames so far for which FFmpeg gave no picture."""

    def decode(self, payloads: Payloads | Iterable[bytes]) -> Frame | None:
        self._history.append(list(payloads))
        for picture in unpack(self._history[-1], self._setup):
            if self._setup.format.loop and picture.odd_round != self._odd_round:
                self._drain()  # a stream need not start with a picture that resets the decoder
                self._context, self._odd_round = _open(self._setup), picture.odd_round
            self._feed(picture)
        is_settled = self._has_come() or self._is_full() or not self._setup.reorders
        return self._show() if is_settled else None

    def flush(self) -> list[Frame]:
        return list(self.last_frames())

    def last_frames(self) -> Iterator[Frame]:
        """`flush`, a frame at a time."""
        self._drain()
        while self._due < len(self._history):
            self._has_come()
            yield self._show()

    def copy(self) -> "StandardDecoder":
        """FFmpeg cannot copy a decoder, so the twin decodes all that this one has."""
        twin = StandardDecoder(self._setup)
        for payloads in self._history:
            twin.decode(payloads)
        return twin

    def _feed(self, picture: CodedPicture) -> None:
        for data in filter(None, self._syntax.packets(picture.data)):  # an empty one means the end
            packet = packet_of(data)
            packet.pts = picture.frame
            if self._setup.header and self._setup.header.palette:
                _attach_palette(packet, self._setup.header.palette)
            with suppress(av.FFmpegError):
                try:
                    self._decoded += self._context.decode(packet)
                except BlockingIOError:  # the rest of a packet that failed would block it for ever
                    self._context.flush_buffers()
                    self._decoded += self._context.decode(packet)

    def _drain(self) -> None:
        with suppress(av.FFmpegError):
            self._decoded += self._context.decode(None)

    def _has_come(self) -> bool:
        while self._decoded and self._due not in self._waiting and not self._is_full():
            picture = self._decoded.popleft()
            if (frame := picture.pts) is None:
                continue
            if frame < self._due or frame in self._waiting:
                frame = self._setup.shown_again.get(frame, frame)
            if frame >= self._due:
                self._waiting[frame] = self._convert(picture)
        return self._due in self._waiting

    def _is_full(self) -> bool:
        return len(self._waiting) >= _MOST_WAITING

    def _show(self) -> Frame:
        if self._due not in self._waiting:
            self.repeated.append(self._due)
        self._last = self._waiting.pop(self._due, self._last)
        self._due += 1
        return self._last

    def _convert(self, picture: av.VideoFrame) -> Frame:
        frame = upright(picture, self._setup.orientation, self._setup.format)
        to_full = self._setup.to_full_range
        return frame if to_full is None else change_range(frame, to_full)


def _open(setup: StandardSetup) -> av.VideoCodecContext:
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(setup.decoder, "r"))
    decoder.extradata = setup.parameter_sets or None
    decoder.thread_count = 1  # threads would make concealment depend on their timing
    options = dict(BOUNDED, flags="0")
    if header := setup.header:  # exactly as the file is played
        decoder.width, decoder.height = header.size
        decoder.codec_tag, decoder.reorder_depth = header.codec_tag, header.reorder_depth
        decoder.bits_per_coded_sample = header.bits_per_sample
        if header.pixel_format:
            decoder.pix_fmt = header.pixel_format
    else:  # alike on every processor
        decoder.width, decoder.height = setup.format.width, setup.format.height
        options |= {"flags": "+bitexact", "idct": "simple"}
        if setup.decoder == "mpeg2video" and not setup.reorders:
            options["flags"] += "+low_delay"
    if setup.shows_damage:  # even before the first intra frame
        options |= {"flags": options["flags"] + "+output_corrupt", "flags2": "+showall"}
    decoder.options = options
    return decoder


def _attach_palette(packet: av.Packet, palette: bytes) -> None:
    kind = packet_sidedata_type_from_literal("palette")
    side_data = PacketSideData(kind, len(palette))  # type: ignore[call-arg]  # its stub has none
    side_data.update(palette)
    packet.set_sidedata(side_data)


def decode_all(setup: StandardSetup, payloads: Payloads) -> Iterator[Frame]:
    """Take a decoder through all that arrived of a clip."""
    return _decode_with(StandardDecoder(setup), setup, list(payloads))


def repeated_frames(setup: StandardSetup, payloads: Payloads) -> list[int]:
    """The frames for which the decoder gives no picture, even if something of them arrived."""
    decoder = StandardDecoder(setup)
    deque(_decode_with(decoder, setup, list(payloads)), maxlen=0)
    return decoder.repeated


def _decode_with(
    decoder: StandardDecoder, setup: StandardSetup, arrived: list[bytes]
) -> Iterator[Frame]:
    for start, end in pairwise([0, *accumulate(_payloads_per_period(setup, arrived))]):
        if (frame := decoder.decode(arrived[start:end])) is not None:
            yield frame
    yield from decoder.last_frames()


def _payloads_per_period(setup: StandardSetup, payloads: list[bytes]) -> list[int]:
    """No payload names its period. Each is in time with the first frame shown from it on."""
    last = setup.frames - 1
    frames = [pdus.frame_of(pdus.header_of(payload)) for payload in payloads]
    needed = accumulate((last if f is None else min(f, last) for f in reversed(frames)), min)
    return np.bincount(np.fromiter(needed, int), minlength=setup.frames).tolist()


def with_errors(coded: CodedClip, clip: Clip) -> CodedClip:
    """A coding, with each frame's luma error when nothing is lost."""
    decoded = decode_all(cast(StandardSetup, coded.setup), coded.payloads)
    mse = [
        np.square(np.subtract(source[0], shown[0], dtype=np.int32)).mean()
        for source, shown in zip(clip, decoded, strict=True)
    ]
    return replace(coded, mse=np.array(mse))
