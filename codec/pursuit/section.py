"""The atoms of one layer, as a section of a frame."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codec.pursuit.atoms import ACROSS, BAND, COLUMN, DOWN, FIELDS, LEVEL, ROW, Atoms
from codec.pursuit.dictionary import Dictionaries
from codec.pursuit.syntax import GAP_ORDERS, LEAST_ATOM_BITS, SPARE_POSITIONS, Page, code_atoms
from codec.subband.entropy.framing import Bitstream
from codec.subband.layout import BandLayout, Slot


class AtomSection:
    """Holds its atoms in the order in which they are sent, so both ends add them up alike."""

    def __init__(
        self, layout: BandLayout, slots: Sequence[Slot], dictionaries: Dictionaries, stride: int
    ) -> None:
        self._shape, self._slots = layout.shapes[0], slots
        self._dictionaries, self._stride = [dictionaries[slot.index] for slot in slots], stride
        grids = -(-np.array([slot.band.shape for slot in slots]) // stride)
        self._widths, self._ends = grids[:, 1], np.cumsum(grids.prod(axis=1))
        self._starts = self._ends - grids.prod(axis=1)
        self._planes, self._bands = np.array([(slot.plane, slot.index) for slot in slots]).T
        self._counts = np.array([list(map(len, axes)) for axes in self._dictionaries])
        self._sums = np.zeros((len(slots), 2, self._counts.max() + 1), np.int64)
        for band, axis in np.ndindex(self._counts.shape):
            shares = [entry.share for entry in self._dictionaries[band][axis]]
            self._sums[band, axis, 1 : len(shares) + 1] = np.cumsum(shares)
        self.layer, self.length = slots[0].layers[0], int(self._ends[-1]) + SPARE_POSITIONS
        self.clear()

    def clear(self, room: int = 0) -> None:
        self._places, self._atoms = np.zeros(room, np.int64), np.zeros((room, FIELDS), np.int64)

    def take(self, found: Sequence[Atoms]) -> None:
        """Keep those of each plane's atoms that lie in this layer's bands."""
        own = [found[slot.plane][found[slot.plane][:, BAND] == slot.index] for slot in self._slots]
        places = np.concatenate(
            [
                start + atoms[:, ROW] * width + atoms[:, COLUMN]
                for atoms, start, width in zip(own, self._starts, self._widths, strict=True)
            ]
        )
        order = np.argsort(places, kind="stable")
        self._places, self._atoms = places[order], np.concatenate(own)[order]

    def atoms_of(self, plane: int) -> Atoms:
        return self._atoms[self._planes[self._slot_numbers()] == plane]

    def _slot_numbers(self) -> NDArray[np.intp]:
        return np.searchsorted(self._ends, self._places, side="right")

    def code(self, bitstream: Bitstream) -> None:
        (self._write if bitstream.coder["writing"][0] else self._read)(bitstream)

    def _page(self) -> Page:
        return Page(self._places, self._atoms, self._ends, self._sums, self._counts)

    def _write(self, bitstream: Bitstream) -> None:
        gap_order = usual_level = 0
        if len(self._places):
            gap_bits = np.log2(np.diff(self._places, prepend=0) + 1).mean()
            gap_order = min(max(round(gap_bits - 0.5), 0), GAP_ORDERS - 1)
            usual_level = int(np.bincount(self._atoms[:, LEVEL]).argmax())
        code_atoms(bitstream, self._page(), gap_order, usual_level)

    def _read(self, bitstream: Bitstream) -> None:
        self.clear(room=8 * bitstream.payloads.size // LEAST_ATOM_BITS)
        count = code_atoms(bitstream, self._page(), 0, 0)
        self._places, self._atoms = self._places[:count], self._atoms[:count]
        slots = self._slot_numbers()
        positions = np.divmod(self._places - self._starts[slots], self._widths[slots])
        self._atoms[:, [BAND, ROW, COLUMN]] = np.stack([self._bands[slots], *positions], axis=1)

    def footprint(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        covered, hit = np.zeros(self._shape, np.bool_), lost[self._places]
        for number, atom in zip(self._slot_numbers()[hit], self._atoms[hit], strict=True):
            down, across = self._dictionaries[number]
            reach = np.array([down[atom[DOWN]].length, across[atom[ACROSS]].length]) // 2
            centre, spacing = atom[[ROW, COLUMN]] * self._stride, self._slots[number].spacing
            top, left = (centre - reach).clip(0) * spacing
            bottom, right = (centre + reach + 1) * spacing
            covered[top:bottom, left:right] = True
        return covered
