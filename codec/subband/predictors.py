"""The two ways to predict a frame from the last (Katto 1991, fig. 5.4)."""

from fractions import Fraction
from typing import Protocol

from codec.subband.entropy.model import Model
from codec.subband.layout import GREY, Layout, Signal, Slot
from codec.subband.motion.field import Field, Grid, Mover
from codec.subband.reconstruction import Reconstruction
from codec.subband.settings import SubbandCodec
from codec.video.clip import Frame


class Predictor(Protocol):
    """Remembers a frame, and moves it by the vectors of its fields."""

    fields: list[Field]

    def remember(self, frame: Reconstruction) -> None: ...

    def estimate(self, frame: Frame, signal: Signal, step: float) -> None:
        """Choose the vectors for this frame, of which ``signal`` is the transform."""

    def predict(self, clean: Fraction) -> tuple[Signal, Signal]:
        """The moved base and the moved full signal. Only the first's base bands count.

        The base's top part, of height ``clean``, has been refreshed and draws on nothing below.
        """


def make_predictor(layout: Layout, settings: SubbandCodec, model: Model) -> Predictor:
    if settings.prediction == "picture" and settings.motion.bands != "none":
        return PicturePredictor(layout, settings, model)
    return BandPredictor(layout, settings, model)


class BandPredictor:
    """A loop for each band (fig. 5.4b). A band that has no vectors stays where it is."""

    def __init__(self, layout: Layout, settings: SubbandCodec, model: Model) -> None:
        self._layout, self._base_bands = layout, settings.base_band_count()
        way, luma = settings.motion.bands, layout.planes[0]
        moving = [slot for slot in luma if slot.stop > slot.start and _moves(slot, luma[0], way)]
        owners = moving if way.startswith("own") else moving[:1]
        fields = {
            slot.index: Field(settings.motion, model, _grid(slot), slot.gain, layout.shapes[0])
            for slot in owners
        }
        self.fields = list(fields.values())
        moved = {slot.index: fields.get(slot.index) or fields[0] for slot in moving}
        # Under requantisation a band's base differs from its full signal, and moves by itself.
        self._loops = [
            {
                slot: Mover(moved[slot.index], _grid(slot), owner=slot in owners)
                for slot in layout.slots
                if slot.index in moved and slot.stop > slot.start
            }
            for _ in range(2 if settings.layering == "requantisation" else 1)
        ]
        self._owners, self._signals = owners, [layout.zeros() for _ in self._loops]

    def remember(self, frame: Reconstruction) -> None:
        self._signals = [frame.base, frame.full][-len(self._loops) :]
        for movers, signal in zip(self._loops, self._signals, strict=True):
            for slot, mover in movers.items():
                mover.remember(self._layout.view(signal, slot))

    def estimate(self, frame: Frame, signal: Signal, step: float) -> None:
        for slot in self._owners:
            self._loops[-1][slot].estimate(self._layout.view(signal, slot), step)

    def predict(self, clean: Fraction) -> tuple[Signal, Signal]:
        moved = [signal.copy() for signal in self._signals]
        for movers, signal in zip(self._loops, moved, strict=True):
            for slot, mover in movers.items():
                rows = int(slot.band.shape[0] * clean) if slot.index < self._base_bands else 0
                self._layout.view(signal, slot)[:] = mover.predict(rows)
        return moved[0], moved[-1]


def _grid(slot: Slot) -> Grid:
    return Grid(slot.band.shape, slot.spacing)


def _moves(slot: Slot, lowest: Slot, way: str) -> bool:
    if way.endswith("coarse"):
        return slot.spacing == lowest.spacing
    return way.endswith("all") or (way == "lowest" and slot == lowest)


class PicturePredictor:
    """Motion compensation before the transform (fig. 5.4a).

    Motion carries one band into another. So the base has a loop of its own, around a picture made
    of the base alone, and a loss in the enhancement cannot reach it.
    """

    def __init__(self, layout: Layout, settings: SubbandCodec, model: Model) -> None:
        self._layout = layout
        grids = [Grid(*pair) for pair in zip(layout.shapes, layout.subsampling, strict=True)]
        self.fields = [Field(settings.motion, model, grids[0], 1.0, layout.shapes[0])]
        self._loops = [
            [Mover(self.fields[0], grid, owner=plane == 0) for plane, grid in enumerate(grids)]
            for _ in range(2 if settings.enhancement_bands() else 1)
        ]

    def remember(self, frame: Reconstruction) -> None:
        for plane, mover in enumerate(self._loops[-1]):
            mover.remember(frame.picture(plane))
        if len(self._loops) > 1:
            for plane, mover in enumerate(self._loops[0]):
                mover.remember(self._layout.synthesise(frame.base, plane))

    def estimate(self, frame: Frame, signal: Signal, step: float) -> None:
        self._loops[-1][0].estimate(frame[0] - GREY, step)

    def predict(self, clean: Fraction) -> tuple[Signal, Signal]:
        moved = []
        for movers, share in zip(self._loops, (clean, Fraction(0)), strict=False):
            rows = (int(height * share) for height, _ in self._layout.shapes)
            moved.append(self._layout.analyse_pictures(list(map(Mover.predict, movers, rows))))
        return moved[0], moved[-1]
