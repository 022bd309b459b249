"""One still picture through the block coder, without the loop, for measuring."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.shapes.choice import Quantiser
from codec.shapes.cost import Marks
from codec.shapes.partitions import PARTITIONS
from codec.shapes.section import BlockSection
from codec.shapes.settings import Shapes
from codec.stream import BASE
from codec.subband.bands.planes import to_samples
from codec.subband.entropy.framing import close, for_writing, new_bitstream
from codec.subband.layout import BandLayout
from codec.subband.settings import SubbandCodec
from codec.video.clip import VideoFormat

_PAYLOAD_BYTES = 1024
"""Long enough that the headers hardly count."""
_MOST_BYTES_A_PIXEL = 4


class ShapeSurvey(NamedTuple):
    """What the object's pixels took. Its shape is taken as known."""

    bits: int
    mse: float
    partitions: NDArray[np.intp]
    """How many blocks chose each of `PARTITIONS`."""


def survey(
    picture: NDArray[np.uint8], shapes: Shapes, step: float, inside: Marks | None = None
) -> ShapeSurvey:
    """Code the pixels that are ``inside``, or all of them, as one layer of an intra frame."""
    settings = SubbandCodec(residual=shapes, layering="single")
    layout = BandLayout(
        settings, VideoFormat(picture.shape[1], picture.shape[0], Fraction(1), "mono")
    )
    region = np.ones(picture.size, np.bool_) if inside is None else inside.ravel()
    section = BlockSection(layout, BASE, may_split=shapes.partitions, refines=False)
    section.start(intra=True)
    section.quantise(
        layout.analyse((picture,)), Quantiser(step, settings.dead_zone, shapes), region
    )
    shown = to_samples(layout.synthesise(section.residual(step, region), 0))
    error = np.subtract(shown, picture, dtype=float).ravel()[region]
    chosen = np.bincount(section.blocks.partitions, minlength=len(PARTITIONS))
    return ShapeSurvey(8 * _written_bytes(section), float(np.mean(error**2)), chosen)


def _written_bytes(section: BlockSection) -> int:
    """Less the zeros that pad the last payload."""
    bitstream = new_bitstream([[section.length]] * 2, 1, _PAYLOAD_BYTES, step_varies=False)
    room = 1 + section.length * _MOST_BYTES_A_PIXEL // _PAYLOAD_BYTES
    bitstream = for_writing(bitstream, 0, True, 0, room)
    section.code(bitstream)
    close(bitstream)
    written = bitstream.payloads[: bitstream.progress["opened"][0]].tobytes()
    return max(len(written.rstrip(b"\0")), 1)
