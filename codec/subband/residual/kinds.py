"""The list of residual coders: how each kind is checked and made."""

from codec.pursuit.coder import PursuitCoder, check_pursuit
from codec.pursuit.settings import Pursuit
from codec.shapes.coder import BlockCoder, ObjectCoder, check_shapes
from codec.shapes.settings import ObjectShape, Shapes
from codec.subband.layout import BandLayout
from codec.subband.residual.part import ResidualCoder
from codec.subband.residual.uniform import UniformCoder
from codec.subband.settings import SubbandCodec
from codec.video.clip import VideoFormat


def check_residual(settings: SubbandCodec, format: VideoFormat, frames: int | None) -> None:
    """Raise `CodecInputError` if the residual coder cannot code so many frames of this format."""
    match settings.residual:
        case Pursuit() as pursuit:
            check_pursuit(settings, pursuit)
        case Shapes() | ObjectShape() as blocks:
            check_shapes(settings, blocks, format, frames)


def make_residual_coder(layout: BandLayout, settings: SubbandCodec) -> ResidualCoder:
    """A coder for one end of a stream."""
    match settings.residual:
        case Pursuit() as pursuit:
            return PursuitCoder(layout, settings, pursuit)
        case Shapes() as blocks:
            return BlockCoder(layout, settings, blocks)
        case ObjectShape() as shape:
            return ObjectCoder(layout, settings, shape)
    return UniformCoder(layout, settings)
