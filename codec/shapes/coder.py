"""The partitioned block coder and the object coder, as residual coders of the loop."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from codec.settings import CodecInputError
from codec.shapes.choice import Quantiser
from codec.shapes.cost import Marks
from codec.shapes.masks import check_mask, read_masks
from codec.shapes.outline import Outline
from codec.shapes.section import BlockSection
from codec.shapes.settings import ObjectShape, PaddedBlocks
from codec.stream import BASE, ENHANCEMENT
from codec.subband.entropy.framing import Bitstream, coverage, is_whole
from codec.subband.layout import BandLayout, Signal
from codec.subband.residual.part import Section
from codec.subband.settings import SubbandCodec
from codec.video.clip import VideoFormat


def check_shapes(
    settings: SubbandCodec, blocks: PaddedBlocks, format: VideoFormat, frames: int | None
) -> None:
    """Refuse the keys of the codec that shapes cannot work with, and a mask that does not fit."""
    if settings.rdoq or settings.dct != "all":
        raise CodecInputError(
            "shapes are coded by a DCT in every band, with a dead zone. Leave out `dct` and `rdoq`"
        )
    if isinstance(blocks, ObjectShape):
        if len(settings.bands()) > 1 or settings.layering != "requantisation":
            raise CodecInputError(
                "an object's layers are regions of the picture, not bands. "
                "Leave out `filter`, `levels` and `layering`"
            )
        check_mask(blocks.mask, format, frames)


class BlockCoder:
    """Codes each band of each layer in 8×8 blocks."""

    meets_goal_itself = False
    carried: Sequence[Marks] = ()

    def __init__(self, layout: BandLayout, settings: SubbandCodec, blocks: PaddedBlocks) -> None:
        self._layout, self._coarseness = layout, (settings.base_coarseness(), 1.0)
        self._quantiser = partial(Quantiser, dead_zone=settings.dead_zone, shapes=blocks)
        refines = settings.layering == "requantisation" and not isinstance(blocks, ObjectShape)
        held = {layer for slot in layout.slots if slot.stop > slot.start for layer in slot.layers}
        self.layers = [
            BlockSection(
                layout, layer, may_split=blocks.partitions, refines=refines and layer != BASE
            )
            for layer in sorted(held)
        ]

    @property
    def sections(self) -> Sequence[Section]:
        return self.layers

    def start(self, number: int, intra: bool) -> None:
        for layer in self.layers:
            layer.start(intra)

    def _regions(self) -> Sequence[Marks | None]:
        """The coefficients that each layer codes, where that is not all of its bands."""
        return None, None

    def quantise(
        self, base_error: Signal, full_error: Signal, step: float, goal_mse: float | None
    ) -> None:
        regions = self._regions()
        for section in self.layers:
            error = base_error
            if section.layer == ENHANCEMENT:
                error = full_error - self.layers[BASE].residual(
                    step * self._coarseness[BASE], regions[BASE]
                )
            how = self._quantiser(step * self._coarseness[section.layer])
            section.quantise(error, how, regions[section.layer])

    def residuals(self, step: float) -> tuple[Signal, Signal]:
        base, *others = (
            section.residual(step * coarseness, region)
            for section, coarseness, region in zip(
                self.layers, self._coarseness, self._regions(), strict=False
            )
        )
        return base, others[0] if others else self._layout.zeros()

    def shielded(self) -> Marks | None:
        return None

    def missing(self, bitstream: Bitstream, first_section: int) -> Marks | None:
        if is_whole(bitstream, first_section):
            return None
        return self.layers[BASE].coefficients(~coverage(bitstream, first_section))


class ObjectCoder(BlockCoder):
    """The shape and the object form the base, and the background the enhancement."""

    def __init__(self, layout: BandLayout, settings: SubbandCodec, shape: ObjectShape) -> None:
        super().__init__(layout, settings, shape)
        self._outline = Outline(layout.shapes[0])
        self.carried = self._outline.mask, self._outline.unknown
        self._masks: Iterator[tuple[int, Marks]] = enumerate(
            read_masks(shape.mask, layout.shapes[0])
        )
        self._number, self._masked = 0, -1

    @property
    def sections(self) -> Sequence[Section]:
        return [self._outline, *self.layers]

    def start(self, number: int, intra: bool) -> None:
        super().start(number, intra)
        self._number = number

    def quantise(
        self, base_error: Signal, full_error: Signal, step: float, goal_mse: float | None
    ) -> None:
        while self._masked < self._number:  # only an encoder ever opens the mask's file
            self._masked, self._outline.mask[:] = next(self._masks)
        self._outline.unknown.fill(False)
        super().quantise(base_error, full_error, step, goal_mse)

    def shielded(self) -> Marks:
        return self._in_planes(self._outline.mask)

    def _in_planes(self, luma: Marks) -> Marks:
        """A chroma sample goes with the first luma sample that it covers."""
        planes = [luma[::down, ::across] for down, across in self._layout.subsampling]
        return np.concatenate(planes, axis=None)

    def _regions(self) -> Sequence[Marks]:
        """Where the shape is unknown both layers count, which spoils only the boundary blocks."""
        inside = self.shielded()
        return inside | self._in_planes(self._outline.unknown), ~inside

    def missing(self, bitstream: Bitstream, first_section: int) -> Marks | None:
        lost = super().missing(bitstream, first_section + 1)
        return None if lost is None else lost & self.shielded()
