"""The step-wise encoder of a ready-made stream, which hands out what the file holds."""

from dataclasses import replace
from itertools import chain, islice

import numpy as np

from codec.settings import CodecInputError
from codec.standard.decoder import decode_all, with_errors
from codec.standard.packetiser import Packetiser, carried, fitted
from codec.standard.pictures import StandardSetup
from codec.standard.ready_made.original import open_for, pair
from codec.standard.ready_made.pictures import Periods, StreamFile, repeated
from codec.standard.settings import StreamCodec
from codec.steps import NO_FEEDBACK, CodedFrame, Encoder, EncoderFeedback
from codec.stream import CodedClip, Packing
from codec.video.clip import Clip, Frame

_TRIAL_FRAMES = 20


class StreamEncoder(Encoder):
    """Takes each frame of the original only as the tick of a clock."""

    def __init__(self, clip: Clip, settings: StreamCodec, packing: Packing) -> None:
        file, loop = open_for(settings, clip.format, len(clip)), clip.format.loop
        try_stream(file, settings)
        periods = repeated(file, loop.frames if loop else len(clip), len(clip))
        setup = replace(
            _setup(file, fitted(settings, packing), periods),
            format=clip.format,
            to_full_range=pair(file, clip).to_full_range,
        )
        self._packetiser = Packetiser(carried(setup, packing))
        for picture in chain.from_iterable(periods):
            self._packetiser.agree_on(picture)
        self.setup, self._clip, self._periods = self._packetiser.setup, clip, iter(periods)

    def encode(self, frame: Frame, feedback: EncoderFeedback = NO_FEEDBACK) -> CodedFrame:
        return self._packetiser.add(next(self._periods))

    def coded_clip(self) -> CodedClip:
        return with_errors(self._packetiser.coded_clip(), self._clip)


def _setup(file: StreamFile, settings: StreamCodec, periods: Periods) -> StandardSetup:
    return StandardSetup(
        settings,
        file.played.format,
        len(periods),
        parameter_sets=file.extradata,
        decoder=file.decoder,
        reorders=True,
        header=file.header,
        shown_again={
            picture.frame: picture.frame + picture.again_after
            for picture in chain.from_iterable(periods)
            if picture.frame is not None and picture.again_after
        },
    )


def try_stream(file: StreamFile, settings: StreamCodec) -> Periods:
    """Send the first frames, and refuse a stream that does not arrive as its file plays."""
    periods = file.periods(min(_TRIAL_FRAMES, len(file.played)))
    packetiser = Packetiser(_setup(file, settings, periods))
    for pictures in periods:
        packetiser.add(pictures)
    arrived = decode_all(packetiser.setup, packetiser.coded_clip().payloads)
    for played, shown in zip(islice(file.played, len(periods)), arrived, strict=True):
        if not np.array_equal(played[0], shown[0]):
            raise CodecInputError(
                f"{settings.file}: its {file.decoder} pictures do not decode outside their "
                "container; convert it to H.264, HEVC, MPEG-2, MPEG-4, VP9 or AV1"
            )
    return periods
