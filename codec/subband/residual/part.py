"""What the coding loop asks of a residual coder."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from codec.settings import Settings
from codec.transforms import Transform, TransformSettings, make_transform
from codec.video.clip import Clip, VideoFormat

if TYPE_CHECKING:
    from codec.subband.entropy.framing import Packets
    from codec.subband.layout import Layout, Signal
    from codec.subband.settings import SubbandCodec


class Section(Protocol):
    """A run of positions in one layer. A payload may start at any of them."""

    layer: int
    length: int

    def code(self, packets: "Packets") -> None:
        """Write the symbols held, or read those that arrived, between `begin` and `resume`."""

    def footprint(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The luma pixels that suffer when these positions are lost."""


class ResidualCoder(Protocol):
    """Turns prediction errors into symbols and back. An instance serves one end of one stream."""

    @property
    def steers(self) -> bool:
        """Whether it meets a goal by itself. If not, the loop tries steps until one does."""

    @property
    def sections(self) -> Sequence[Section]:
        """Those of the frame just started, the base's first. They may depend on ``intra``."""

    def start(self, number: int, intra: bool) -> None:
        """Forget the symbols of the last frame."""

    def quantise(
        self, base_error: "Signal", full_error: "Signal", step: float, goal_mse: float | None
    ) -> None:
        """Choose symbols: for the base from its error, and for the enhancement from the rest."""

    def residuals(self, step: float) -> tuple["Signal", "Signal"]:
        """What the symbols held add to the base, and to the enhancement, as two new signals."""

    def shielded(self) -> NDArray[np.bool_] | None:
        """Any coefficients at which the enhancement has no prediction in this frame."""

    def missing(self, packets: "Packets", first_section: int) -> NDArray[np.bool_] | None:
        """Any coefficients of the base that are known to be lost, for the decoder to conceal."""


class ResidualSettings(Settings):
    """The settings of a residual coder, which know how to make it."""

    defaults: ClassVar[Mapping[str, Any]] = {}
    """Other keys of the codec that have other defaults with this coder."""

    def check(
        self, settings: "SubbandCodec", format: VideoFormat, frames: int | None = None
    ) -> None:
        """Raise `CodecInputError` if so many pictures of this format cannot be coded."""

    def prepare(self, clip: Clip, settings: "SubbandCodec") -> Self:
        """These settings with every choice made that depends on the clip."""
        return self

    def transform(self, settings: "SubbandCodec", shape: tuple[int, int]) -> Transform:
        """The transform of a plane of this shape."""
        return planned_transform(settings, shape)

    def build(self, layout: "Layout", settings: "SubbandCodec", frames: int) -> ResidualCoder:
        """A coder for one end of a stream."""
        raise NotImplementedError


def planned_transform(settings: TransformSettings, shape: tuple[int, int]) -> Transform:
    """`make_transform`, remembered: a study sets up a decoder for every run."""
    return _plan(transform_json(settings), shape)


def transform_json(settings: TransformSettings) -> str:
    """Just the keys that choose the transform, in a form that a cache can take."""
    return settings.model_dump_json(include=set(TransformSettings.model_fields))


@lru_cache(maxsize=32)
def _plan(settings_json: str, shape: tuple[int, int]) -> Transform:
    return make_transform(TransformSettings.model_validate_json(settings_json), shape)
