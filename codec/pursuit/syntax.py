"""Atoms in payloads: in raster order, each as a gap, two entries, an amplitude and a sign."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.pursuit.atoms import ACROSS, DOWN, LEVEL, LEVELS, NEGATIVE
from codec.subband.entropy.arithmetic import HALF, ONE, Coder, code_bit, code_golomb, code_uniform
from codec.subband.entropy.framing import Bitstream, begin, resume

Numbers = NDArray[np.int64]

SPARE_POSITIONS = 256
"""No two payloads may start at one position, so a pile of atoms pushes the later ones along."""
GAP_ORDERS = 12
LEAST_ATOM_BITS = 2
_CHANCE_OF_END = ONE // 64
_LEVEL_ODDS = np.concatenate([0.3 ** np.arange(LEVELS, 0, -1), 0.5 ** np.arange(LEVELS)])
_LEVEL_SUMS = np.concatenate([[0], np.cumsum(np.ceil(4096 * _LEVEL_ODDS))]).astype(np.int64)
"""Running sums of how often a level lies −LEVELS, … LEVELS − 1 from the usual one."""


class Page(NamedTuple):
    """The atoms of one layer. Its bands lie end to end, and number their positions together."""

    places: Numbers
    """Each atom's position, rising."""
    atoms: Numbers
    """Only the entries and amplitudes count here."""
    band_ends: Numbers
    entry_sums: Numbers
    """By band and axis, running sums from 0 of how often each entry is chosen."""
    entry_counts: Numbers


@routine()
def _code_symbol(coder: Coder, sums: Numbers, low: int, high: int, value: int) -> int:
    """A value from ``low`` up to ``high``, whose odds are ``sums[value + 1] - sums[value]``."""
    while high - low > 1:
        middle = (low + high) // 2
        chance = (sums[middle] - sums[low]) * ONE // (sums[high] - sums[low])
        if code_bit(coder, min(max(chance, 1), ONE - 1), value >= middle):
            low = middle
        else:
            high = middle
    return low


@routine()
def _code_atom(coder: Coder, page: Page, index: int, place: int, usual_level: int) -> None:
    """All of an atom but its position. It is stored only if all of it fits."""
    atom, band, zero = page.atoms[index], 0, int64(0)
    while place >= page.band_ends[band]:
        band += 1
    sums, counts, shift = page.entry_sums[band], page.entry_counts[band], LEVELS - usual_level
    down = _code_symbol(coder, sums[0], zero, counts[0], atom[DOWN])
    across = _code_symbol(coder, sums[1], zero, counts[1], atom[ACROSS])
    level = _code_symbol(coder, _LEVEL_SUMS, shift, shift + LEVELS, atom[LEVEL] + shift) - shift
    negative = code_bit(coder, int64(HALF), atom[NEGATIVE] != 0)
    if not coder.full:
        page.places[index] = place
        atom[DOWN], atom[ACROSS], atom[LEVEL], atom[NEGATIVE] = down, across, level, negative


@routine()
def _code_run(
    coder: Coder, page: Page, index: int, place: int, headed: bool, gap_order: int, usual_level: int
) -> int:
    """Code atoms from ``index`` until the payload is full or they end. Returns the next index."""
    first, count = index, len(page.places)
    while code_bit(coder, int64(_CHANCE_OF_END), index < count) and index < count:
        if index == first:
            gap_order = code_uniform(coder, int64(GAP_ORDERS), gap_order)
            usual_level = code_uniform(coder, int64(LEVELS), usual_level)
        if index == first and headed:
            place -= code_golomb(coder, int64(0), place - page.places[index])
        else:
            place += code_golomb(coder, gap_order, page.places[index] - place)
        place = min(max(place, 0), page.band_ends[-1] - 1)
        _code_atom(coder, page, index, place, usual_level)
        if coder.full:
            break
        index += 1
    return index


@inner()
def code_atoms(bitstream: Bitstream, page: Page, gap_order: int, usual_level: int) -> int:
    """Write a page, or read into an empty one that has room. Returns how many atoms it holds."""
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    length, index = page.band_ends[-1] + SPARE_POSITIONS, int64(0)
    start = begin(bitstream)
    while start >= 0:
        first, headed = index, progress.headed != 0
        index = _code_run(coder, page, index, start, headed, gap_order, usual_level)
        if not coder.full:
            stop = length
        elif not coder.writing:
            stop = page.places[index - 1] + 1 if index > first else start
        elif index < len(page.places):
            stop = max(page.places[index], start + headed)
        else:
            stop = length if progress.opened else start  # a frame needs at least one payload
        start = resume(bitstream, stop)
    return index
