"""Matching pursuits as the residual coder of the loop."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codec.pursuit.atoms import Atoms, make_space, synthesise
from codec.pursuit.search import AtomSearch
from codec.pursuit.section import AtomSection
from codec.pursuit.settings import Pursuit, table_of
from codec.settings import CodecInputError
from codec.stream import BASE, ENHANCEMENT
from codec.subband.entropy.framing import Bitstream
from codec.subband.layout import BandLayout, Signal, Slot
from codec.subband.rate_control.settings import FixedDistortion
from codec.subband.residual.part import Section
from codec.subband.residual.uniform import UniformCoder
from codec.subband.settings import SubbandCodec

AMPLITUDE_PER_STEP = 1.4
"""An atom takes about 16 bits, and a bit is worth 0.115 Δ², so a smaller one does not pay."""
MOST_ATOMS_A_SAMPLE = 2


class PursuitCoder:
    """Atoms for predicted frames. Intra frames go to the uniform coder, as in the paper."""

    carried = ()

    def __init__(self, layout: BandLayout, settings: SubbandCodec, pursuit: Pursuit) -> None:
        self._layout, self._control, self._count = layout, settings.control, pursuit.atoms
        self._uniform, self._intra = UniformCoder(layout, settings), True
        table, (low, high) = table_of(settings), pursuit.entries(settings)
        dictionaries = [
            tuple([table[place] for place in (high if is_high else low)] for is_high in axes)
            for axes in map(high_axes, layout.planes[0])
        ]
        stride = 1 if settings.levels else 2
        self._spaces = [
            make_space([slot.band.shape for slot in slots], dictionaries, stride)
            for slots in layout.planes
        ]
        layers = [
            [slot for slot in layout.slots if layer in slot.layers and slot.stop > slot.start]
            for layer in (BASE, ENHANCEMENT)
        ]
        self._sections = [
            AtomSection(layout, slots, dictionaries, stride) for slots in layers if slots
        ]
        self.searches: dict[tuple[int, float], AtomSearch] = {}
        """Those of this frame, by plane and least amplitude."""

    @property
    def meets_goal_itself(self) -> bool:
        return bool(self._count) and not self._intra

    @property
    def sections(self) -> Sequence[Section]:
        return self._uniform.sections if self._intra else self._sections

    def start(self, number: int, intra: bool) -> None:
        self._intra = intra
        self._uniform.start(number, intra)
        self.searches.clear()
        for section in self._sections:
            section.clear()

    def quantise(
        self, base_error: Signal, full_error: Signal, step: float, goal_mse: float | None
    ) -> None:
        if self._intra:
            self._uniform.quantise(base_error, full_error, step, goal_mse)
            return
        found = [
            self.pursue(full_error, plane, step, goal_mse) for plane in range(len(self._spaces))
        ]
        for section in self._sections:
            section.take(found)

    def pursue(self, error: Signal, plane: int, step: float, goal_mse: float | None) -> Atoms:
        """The atoms of one plane. Towards a goal, the loop's step only trims the error aimed at."""
        samples = int(np.prod(self._layout.shapes[plane]))
        most, control = MOST_ATOMS_A_SAMPLE * samples + 16, self._control
        usual_step = control.step_at(0, False) if isinstance(control, FixedDistortion) else step
        if plane == 0 and self._count:
            return self._search(error, plane).atoms(min(self._count, most))
        if plane == 0 and goal_mse:
            squared_error = samples * goal_mse * (step / usual_step) ** 2
            return self._search(error, plane).atoms(most, squared_error)
        amplitude = AMPLITUDE_PER_STEP * usual_step
        return self._search(error, plane, amplitude).atoms(most)

    def _search(self, error: Signal, plane: int, least_amplitude: float = 0) -> AtomSearch:
        """This frame's search of a plane, begun if need be."""
        if (plane, least_amplitude) not in self.searches:
            bands = [self._layout.view(error, slot) for slot in self._layout.planes[plane]]
            self.searches[plane, least_amplitude] = AtomSearch(
                self._spaces[plane], bands, least_amplitude
            )
        return self.searches[plane, least_amplitude]

    def residuals(self, step: float) -> tuple[Signal, Signal]:
        if self._intra:
            return self._uniform.residuals(step)
        signals = self._layout.zeros(), self._layout.zeros()
        for plane, slots in enumerate(self._layout.planes):
            atoms = np.concatenate([section.atoms_of(plane) for section in self._sections])
            for slot, band in zip(slots, synthesise(self._spaces[plane], atoms), strict=True):
                self._layout.view(signals[slot.layers[0]], slot)[:] = band
        return signals

    def shielded(self) -> None:
        return None

    def missing(self, bitstream: Bitstream, first_section: int) -> NDArray[np.bool_] | None:
        return self._uniform.missing(bitstream, first_section) if self._intra else None


def check_pursuit(settings: SubbandCodec, pursuit: Pursuit) -> None:
    """Refuse the keys of the codec that atoms cannot work with."""
    if settings.levels > 1 or len(settings.bands()) != 4**settings.levels:
        raise CodecInputError(
            "matching pursuits have dictionaries for four bands (`levels: 1` of a two-channel "
            f"filter) and for the whole picture (`levels: 0`), not for {len(settings.bands())} "
            "bands. Leave out `levels`, `filter` and `decomposition`"
        )
    if settings.layering == "requantisation":
        raise CodecInputError(
            "atoms go to the layer of their band, so `layering: requantisation` has no "
            "meaning for them. Use `split` or `single`"
        )
    if pursuit.atoms and settings.control.kind in ("mean_rate", "cbr"):
        raise CodecInputError(
            f"`atoms: {pursuit.atoms}` fixes the rate, and so does `control: "
            f"{settings.control.kind}`. Drop one"
        )
    if pursuit.high is not None and not settings.levels:
        raise CodecInputError("`levels: 0` has no high band. Choose its entries with `low`")
    size = len(table_of(settings))
    for key, choice in (("low", pursuit.low), ("high", pursuit.high)):
        places = [choice - 1] if isinstance(choice, int) else choice or ()
        if not all(0 <= place < size for place in places):
            raise CodecInputError(
                f"`{key}: {list(choice) if isinstance(choice, tuple) else choice}` goes beyond "
                f"the dictionary, whose {size} entries are numbered 0 to {size - 1}"
            )


def high_axes(slot: Slot) -> tuple[bool, bool]:
    """Whether a band is high-pass vertically, and horizontally."""
    down, along = slot.band.frequency
    return down > 0.25, along > 0.25
