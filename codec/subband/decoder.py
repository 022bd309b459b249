"""From any subset of a frame's payloads to its picture."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from codec.steps import Decoder
from codec.stream import Payloads, Setup
from codec.subband.entropy.framing import Bitstream, coverage, is_whole
from codec.subband.entropy.slices import sort_slices
from codec.subband.layout import halved
from codec.subband.loop import Loop, Prediction
from codec.subband.prediction.concealment import (
    blend,
    fill_base,
    fill_enhancement,
    guess_vectors,
)
from codec.subband.reconstruction import Reconstruction
from codec.video.clip import Clip, Frame


class DecodedFrame(NamedTuple):
    """How a frame was made."""

    bitstream: Bitstream
    step: float
    prediction: Prediction


class SubbandDecoder(Decoder):
    """What is lost falls back to its prediction. A frame that is lost whole repeats the last."""

    def __init__(self, setup: Setup, *, in_bands: bool = False) -> None:
        self.loop = Loop(setup, in_bands=in_bands)
        self.number = 0
        """The frame that comes next."""

    def decode(self, payloads: Payloads) -> Frame:
        self.advance(payloads)
        return self.picture()

    def copy(self) -> "SubbandDecoder":
        other = SubbandDecoder(self.loop.setup)
        other.loop.restore(self.loop.state())
        other.number = self.number
        return other

    def picture(self) -> Frame:
        """The last frame, as it is shown."""
        return self.loop.last.frame(self.loop.settings.halvings())

    def advance(self, payloads: Payloads) -> None:
        """Take the next frame's payloads, without making its picture."""
        next(self.steps(payloads, self.number + 1))

    def steps(self, payloads: Payloads, stop: int) -> Iterator[DecodedFrame | None]:
        """Take the frames before ``stop``, one by one. A frame that is lost whole gives None."""
        frames = range(self.number, stop)
        for bitstream in sort_slices(self.loop.setup, self.loop.bitstream, payloads, frames):
            decoded = self._decode(bitstream) if bitstream else None
            self.number += 1
            yield decoded

    def _decode(self, bitstream: Bitstream) -> DecodedFrame:
        loop, intra = self.loop, bool(bitstream.headers["intra"][0])
        step = loop.step_at(int(bitstream.headers["quantiser_offset"][0]), intra)
        fields = [] if intra else loop.predictor.fields
        last = [field.vectors.copy() for field in fields]
        sections = loop.start(self.number, intra)
        for section in sections:
            section.code(bitstream)
        missing = loop.coder.missing(bitstream, len(sections) - len(loop.coder.sections))
        gaps = None if intra else loop.uncovered(bitstream)

        def rebuild() -> tuple[Prediction, Reconstruction]:
            prediction = loop.leaked(loop.predict(self.number, intra))
            frame = loop.reconstruct(prediction, step)
            if gaps is not None:
                frame = fill_enhancement(frame, gaps, loop.concealment(prediction))
            if missing is not None:
                frame = fill_base(frame, missing, prediction.fallback)
            return prediction, frame

        if all(is_whole(bitstream, index) for index in range(len(fields))):
            prediction, frame = rebuild()
        else:
            guesses = [
                guess_vectors(field.vectors, last[index], coverage(bitstream, index))
                for index, field in enumerate(fields)
            ]
            frames = []
            for guess in zip(*guesses, strict=True):
                for field, vectors in zip(fields, guess, strict=True):
                    field.vectors[:] = vectors
                prediction, frame = rebuild()
                frames.append(frame)
            frame = blend(*frames)
        loop.keep(frame)
        return DecodedFrame(bitstream, step, prediction)


def decode(setup: Setup, payloads: Payloads) -> Clip:
    """Decode a whole clip, lazily."""
    height, width = halved(setup.format.plane_shapes[0], setup.settings.halvings())

    def frames() -> Iterator[Frame]:
        decoder = SubbandDecoder(setup)
        return (decoder.picture() for _ in decoder.steps(payloads, setup.frames))

    return Clip(replace(setup.format, width=width, height=height), setup.frames, frames)


def reconstructions(setup: Setup, payloads: Payloads) -> Iterator[Reconstruction]:
    """The decoder's signals, frame by frame, with the residuals that made them."""
    decoder = SubbandDecoder(setup)
    loop = decoder.loop
    for decoded in decoder.steps(payloads, setup.frames):
        if decoded:
            yield replace(loop.last, residual=loop.coder.residuals(decoded.step))
        else:
            yield replace(loop.last, residual=(loop.layout.zeros(),) * 2, intra=False)
