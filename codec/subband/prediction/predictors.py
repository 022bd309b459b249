"""The two ways to predict a frame from the last (Katto 1991, fig. 5.4)."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from codec.stream import BASE, ENHANCEMENT
from codec.subband.entropy.model import Model
from codec.subband.layout import BandLayout, Picture, Signal, Slot, halved
from codec.subband.motion.field import Compensator, MotionField, SampleGrid
from codec.subband.reconstruction import Reconstruction
from codec.subband.settings import SubbandCodec


class Predictor(Protocol):
    """Moves the last frame by the vectors of its fields."""

    fields: list[MotionField]

    def estimate(
        self, last: Reconstruction, luma: Picture, signal: Callable[[], Signal], step: float
    ) -> None:
        """Choose the vectors for a frame with this luma, whose transform ``signal`` gives."""

    def move(self, last: Reconstruction) -> tuple[Signal, Signal]:
        """The base and the full signal. Of the second only the enhancement's bands count."""

    def move_full(self, last: Reconstruction) -> Signal:
        """Just the second of those."""

    def move_base(self, base: Signal) -> Signal:
        """Of the result only the base's bands count."""


def make_predictor(layout: BandLayout, settings: SubbandCodec, model: Model) -> Predictor:
    if settings.prediction == "picture" and settings.motion.bands != "none":
        return PicturePredictor(layout, settings, model)
    return BandPredictor(layout, settings, model)


class BandPredictor:
    """A loop for each band (fig. 5.4b). A band that has no vectors stays where it is."""

    def __init__(self, layout: BandLayout, settings: SubbandCodec, model: Model) -> None:
        way, luma = settings.motion.bands, layout.planes[0]
        moving = [slot for slot in luma if slot.stop > slot.start and _moves(slot, luma[0], way)]
        self._owners = moving if way.startswith("own") else moving[:1]
        fields = {
            slot.index: MotionField(
                settings.motion, model, _grid(slot), slot.gain, layout.shapes[0]
            )
            for slot in self._owners
        }
        self.fields = list(fields.values())
        moved = {slot.index: fields.get(slot.index) or fields[0] for slot in moving}
        compensators = [
            (slot, Compensator(moved[slot.index], _grid(slot), owner=slot in self._owners))
            for slot in layout.slots
            if slot.index in moved and slot.stop > slot.start
        ]
        self._in_base = layout.in_base
        self._base_compensators, self._full_compensators = (
            [(slot, compensator) for slot, compensator in compensators if layer in slot.layers]
            for layer in (BASE, ENHANCEMENT)
        )

    def estimate(
        self, last: Reconstruction, luma: Picture, signal: Callable[[], Signal], step: float
    ) -> None:
        for slot, field in zip(self._owners, self.fields, strict=True):
            field.estimate(slot.view(signal()), slot.view(last.full), step)

    def move(self, last: Reconstruction) -> tuple[Signal, Signal]:
        return self.move_base(last.base), self.move_full(last)

    def move_full(self, last: Reconstruction) -> Signal:
        full = last.full.copy() if self._full_compensators else last.full
        for slot, compensator in self._full_compensators:
            slot.view(full)[:] = compensator.move(slot.view(last.full))
        return full

    def move_base(self, base: Signal) -> Signal:
        moved = np.empty_like(base)
        for span in self._in_base:
            moved[span] = base[span]
        for slot, compensator in self._base_compensators:
            slot.view(moved)[:] = compensator.move(slot.view(base))
        return moved


def _grid(slot: Slot) -> SampleGrid:
    return SampleGrid(slot.band.shape, slot.spacing)


def _moves(slot: Slot, lowest: Slot, way: str) -> bool:
    if way.endswith("coarse"):
        return slot.spacing == lowest.spacing
    return way.endswith("all") or (way == "lowest" and slot == lowest)


class PicturePredictor:
    """Motion compensation before the transform (fig. 5.4a).

    Motion carries one band into another. So the base has a loop of its own, around a picture made
    of the base alone, and a loss in the enhancement cannot reach it. If the base has none of the
    finest bands, that picture needs only half the size.
    """

    def __init__(self, layout: BandLayout, settings: SubbandCodec, model: Model) -> None:
        self._layout, self._has_two_loops = layout, bool(settings.enhancement_bands())
        luma = SampleGrid(layout.shapes[0], (1, 1))
        skips_still = bool(settings.preset)
        self.fields = [
            MotionField(settings.motion, model, luma, 1.0, luma.shape, skips_still=skips_still)
        ]
        octaves = settings.decomposition == "pyramid" and settings.has_octaves()
        self._base_halvings = int(
            octaves and settings.base_band_count() <= len(settings.with_fewer_levels(1).bands())
        )
        self._full_compensators = self._compensators(0)

    @cached_property
    def _base_compensators(self) -> list[Compensator]:
        return self._compensators(self._base_halvings)

    def _compensators(self, halvings: int) -> list[Compensator]:
        grids = [
            SampleGrid(halved(shape, halvings), (down << halvings, across << halvings))
            for shape, (down, across) in zip(
                self._layout.shapes, self._layout.subsampling, strict=True
            )
        ]
        return [Compensator(self.fields[0], grid, owner=grid is grids[0]) for grid in grids]

    def estimate(
        self, last: Reconstruction, luma: Picture, signal: Callable[[], Signal], step: float
    ) -> None:
        self.fields[0].estimate(luma, last.picture(0), step)

    def move(self, last: Reconstruction) -> tuple[Signal, Signal]:
        full = self.move_full(last)
        return self.move_base(last.base) if self._has_two_loops else full, full

    def move_full(self, last: Reconstruction) -> Signal:
        return self._layout.analyse_pictures(self.move_pictures(last))

    def move_pictures(self, last: Reconstruction) -> list[Picture]:
        return [
            compensator.move(last.picture(plane))
            for plane, compensator in enumerate(self._full_compensators)
        ]

    def move_base(self, base: Signal) -> Signal:
        moved = [
            compensator.move(self._layout.synthesise(base, plane, self._base_halvings))
            for plane, compensator in enumerate(self._base_compensators)
        ]
        return self._layout.analyse_pictures(moved, self._base_halvings)
