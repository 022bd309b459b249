"""The 8×8 blocks of one layer, as a section of a frame."""

import numpy as np
from numpy.typing import NDArray

from codec.shapes.choice import Quantiser, quantise_blocks, rebuild_blocks
from codec.shapes.cost import Marks
from codec.shapes.padding import PIXELS, SIDE
from codec.shapes.partitions import GEOMETRY, SLOTS, UNSPLIT
from codec.shapes.syntax import Blocks, block_model, code_blocks
from codec.subband.entropy.framing import Bitstream
from codec.subband.entropy.model import bit_costs
from codec.subband.layout import BandLayout, Signal, Slot


class BlockSection:
    """A block that hangs over its band's edge is one more shape, and is padded like the rest."""

    def __init__(self, layout: BandLayout, layer: int, *, may_split: bool, refines: bool) -> None:
        """``refines`` says that the base has taken the means out of what this layer codes."""
        slots = [slot for slot in layout.slots if layer in slot.layers]
        indices = [_block_indices(slot) for slot in slots]
        self._layout, self._index = layout, np.concatenate(indices)
        self._present = self._index >= 0
        lowest = [slot.index == 0 and not refines for slot in slots]
        self._pictorial = np.repeat(lowest, list(map(len, indices)))
        count = len(self._index)
        self.blocks = Blocks(
            np.zeros((count, SLOTS), np.int32),
            np.full(count, UNSPLIT),
            np.zeros(count, np.bool_),
            may_split,
        )
        self.model = block_model()
        self._costs = bit_costs(self.model)
        self.layer, self.length = layer, count * SLOTS

    def start(self, intra: bool) -> None:
        self.blocks.smooth[:] = self._pictorial & intra
        self._clear()

    def _clear(self) -> None:
        self.blocks.levels.fill(0)
        self.blocks.partitions.fill(UNSPLIT)

    def quantise(self, error: Signal, how: Quantiser, region: Marks | None) -> None:
        """Choose the symbols for the coefficients in ``region``, or for all."""
        inside = self._present if region is None else self._present & region[self._index]
        self._clear()
        values = error[self._index].astype(np.float64)
        quantise_blocks(values, inside, self._costs, how, self.blocks)

    def residual(self, step: float, region: Marks | None) -> Signal:
        values, signal = np.zeros(self._index.shape), np.zeros(self._layout.size + 1, np.float32)
        rebuild_blocks(GEOMETRY, self.blocks, float(step), values)
        signal[self._index] = values  # the last place takes the index −1
        return signal[:-1] if region is None else signal[:-1] * region

    def code(self, bitstream: Bitstream) -> None:
        code_blocks(bitstream, self.model, GEOMETRY, self.blocks)

    def coefficients(self, lost: Marks) -> Marks:
        """Those of each block of which any position is lost."""
        marked = np.zeros(self._layout.size + 1, np.bool_)
        marked[self._index[lost.reshape(-1, SLOTS).any(axis=1)]] = True
        return marked[:-1]

    def footprint(self, lost: Marks) -> Marks:
        return self._layout.footprint(self.coefficients(lost))


def _block_indices(slot: Slot) -> NDArray[np.int64]:
    """For each block and pixel, its place in the signal, or −1 beyond the band's edge."""
    index = np.arange(slot.start, slot.stop).reshape(slot.band.shape)
    index = np.pad(index, [(0, -length % SIDE) for length in index.shape], constant_values=-1)
    rows, columns = (length // SIDE for length in index.shape)
    return index.reshape(rows, SIDE, columns, SIDE).swapaxes(1, 2).reshape(-1, PIXELS)
