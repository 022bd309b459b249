"""FFmpeg's decoders, fed with whatever arrived and kept in step with the source."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import cast

import av

from codec.standard.pdus import CodedPicture, StandardSetup
from codec.video.clip import Frame
from codec.video.ffmpeg import packet_of, upright
from codec.video.samples import conform

_EXACT = {"flags": "+bitexact", "idct": "simple"}
"""Decode alike on every processor."""
_TOLERANT = {"flags": "+bitexact+output_corrupt", "flags2": "+showall"}
"""Show damaged pictures too, even before the first intra frame."""
_MOST_WAITING = 17
"""After a loss a decoder may give a picture late, behind as many as 16 B frames."""


def run_decoder(
    pictures: Iterable[CodedPicture], setup: StandardSetup, *, tolerant: bool = True
) -> Iterator[av.VideoFrame]:
    """Decode in display order. Each result's ``pts`` is its coded picture's ``frame``.

    Unless ``tolerant``, pictures whose references the stream lacks are left out, as by a player.
    """
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(setup.decoder, "r"))
    size = setup.format.width, setup.format.height
    decoder.width, decoder.height = size[::-1] if setup.quarter_turns % 2 else size
    decoder.extradata = setup.parameter_sets or None
    decoder.thread_count = 1  # threads would make concealment depend on their timing
    decoder.options = _EXACT | _TOLERANT if tolerant else dict(_EXACT)
    for picture in pictures:
        if not picture.data:  # an empty packet would end the stream
            continue
        packet = packet_of(picture.data)
        packet.pts = picture.frame
        with suppress(av.FFmpegError):
            yield from decoder.decode(packet)
    with suppress(av.FFmpegError):
        yield from decoder.decode(None)


def shown_frames(pictures: Iterable[CodedPicture], setup: StandardSetup) -> Iterator[Frame]:
    """Exactly ``setup.frames`` frames. One that never comes repeats the last, or is grey."""
    last = conform((), setup.format)
    decoded = run_decoder(pictures, setup)
    waiting: dict[int, Frame] = {}
    for due in range(setup.frames):
        while due not in waiting and len(waiting) < _MOST_WAITING:
            if (picture := next(decoded, None)) is None:
                break
            if picture.pts is not None and picture.pts >= due:
                waiting[picture.pts] = upright(picture, setup.quarter_turns, setup.format)
        last = waiting.pop(due, last)
        yield last
