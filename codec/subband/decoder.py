"""From any subset of a frame's payloads to its picture."""

from collections.abc import Iterator
from dataclasses import replace

from codec.steps import Decoder
from codec.stream import Payloads, Setup
from codec.subband.entropy.framing import Bitstream, coverage, is_whole
from codec.subband.entropy.slices import sort_slices
from codec.subband.layout import halved
from codec.subband.loop import Loop
from codec.subband.prediction.concealment import blend, fill_base, guess_vectors
from codec.subband.reconstruction import Reconstruction
from codec.video.clip import Clip, Frame


class SubbandDecoder(Decoder):
    """What is lost falls back to its prediction. A frame that is lost whole repeats the last."""

    def __init__(self, setup: Setup) -> None:
        self.loop = Loop(setup)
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

    def steps(self, payloads: Payloads, stop: int) -> Iterator[float | None]:
        """Take the frames before ``stop``, and give each one's step, or None if it is lost."""
        loop = self.loop
        for bitstream in sort_slices(
            loop.setup, loop.bitstream, payloads, range(self.number, stop)
        ):
            step = None
            if bitstream:
                intra = bool(bitstream.headers["intra"][0])
                step = loop.step_at(int(bitstream.headers["quantiser_offset"][0]), intra)
                loop.keep(self._reconstruct(bitstream, intra, step))
            self.number += 1
            yield step

    def _reconstruct(self, bitstream: Bitstream, intra: bool, step: float) -> Reconstruction:
        loop = self.loop
        fields = [] if intra else loop.predictor.fields
        last = [field.vectors.copy() for field in fields]
        for section in loop.start(self.number, intra):
            section.code(bitstream)
        missing = loop.coder.missing(bitstream, len(fields))

        def rebuild() -> Reconstruction:
            prediction = loop.predict(self.number, intra)
            frame = loop.reconstruct(prediction, step)
            return frame if missing is None else fill_base(frame, missing, prediction.fallback)

        if all(is_whole(bitstream, index) for index in range(len(fields))):
            return rebuild()
        guesses = [
            guess_vectors(field.vectors, last[index], coverage(bitstream, index))
            for index, field in enumerate(fields)
        ]
        frames = []
        for guess in zip(*guesses, strict=True):
            for field, vectors in zip(fields, guess, strict=True):
                field.vectors[:] = vectors
            frames.append(rebuild())
        return blend(*frames)


def decode(setup: Setup, payloads: Payloads) -> Clip:
    """Decode a whole clip, lazily."""
    height, width = halved(setup.format.plane_shapes[0], setup.settings.halvings())

    def frames() -> Iterator[Frame]:
        decoder = SubbandDecoder(setup)
        return (decoder.picture() for _ in decoder.steps(payloads, setup.frames))

    return Clip(replace(setup.format, width=width, height=height), setup.frames, frames)


def reconstructions(setup: Setup, payloads: Payloads) -> Iterator[Reconstruction]:
    """The decoder's signals, frame by frame, with the residuals that made them."""
    return follow(SubbandDecoder(setup), payloads)


def follow(decoder: SubbandDecoder, payloads: Payloads) -> Iterator[Reconstruction]:
    """The same on the caller's decoder, which holds each frame's vectors until the next."""
    loop = decoder.loop
    for step in decoder.steps(payloads, loop.setup.frames):
        if step is None:
            yield replace(loop.last, residual=(loop.layout.zeros(),) * 2, intra=False)
        else:
            yield replace(loop.last, residual=loop.coder.residuals(step))
