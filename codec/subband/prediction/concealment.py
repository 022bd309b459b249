"""Guesses at the parts of a frame that did not arrive."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from codec.subband.layout import BandLayout, Signal
from codec.subband.motion.vectors import STILL, Vectors
from codec.subband.reconstruction import Reconstruction

Marks = NDArray[np.bool_]

_NEW_SCENE = 2.0
"""How many times more the lowest band differs from the last frame than from place to place."""


def guess_vectors(field: Vectors, last: Vectors, arrived: Marks) -> list[Vectors]:
    """Two fields. A lost block moves like the nearest above, or not at all; and like the nearest
    below, or as it last did.

    ``arrived`` has one entry a macroblock. A payload holds a run of macroblocks along the rows,
    so the nearest that arrived are in the same column.
    """
    known = arrived.reshape(len(field) // 2, -1).repeat(2, axis=0).repeat(2, axis=1)
    sound, guesses = known & (field >= 0), []
    for flip, spare in ((np.s_[:], STILL), (np.s_[::-1], np.where(last < 0, STILL, last))):
        rows = _last_sound_rows(~sound[flip])
        nearest = np.take_along_axis(field[flip], rows, axis=0)[flip]
        guesses.append(np.where(known, field, np.where(rows[flip] < 0, spare, nearest)))
    return guesses


def blend(first: Reconstruction, second: Reconstruction) -> Reconstruction:
    """The mean of one frame under two guesses, which errs less than either."""
    base, full = (first.base + second.base) / 2, (first.full + second.full) / 2
    underlay = [(a + b) / 2 for a, b in zip(first.underlay, second.underlay, strict=True)]
    return replace(first, base=base, full=full, underlay=underlay)


def fill_base(frame: Reconstruction, missing: Marks, fallback: Signal) -> Reconstruction:
    """Take lost coefficients from the last frame, or at a scene cut from around them."""
    base = frame.base.copy()
    if frame.intra and _is_new_scene(frame.layout, base, missing, fallback):
        _interpolate_lowest(frame.layout, base, missing)
    else:
        np.copyto(base, fallback, where=missing)
    return replace(frame, base=base, full=frame.full + (base - frame.base))


def fill_enhancement(frame: Reconstruction, missing: Marks, guess: Signal) -> Reconstruction:
    """Put a guess in the place of the enhancement's lost coefficients."""
    return replace(frame, full=np.where(missing, frame.base + guess, frame.full))


def _is_new_scene(layout: BandLayout, base: Signal, missing: Marks, last: Signal) -> bool:
    now, holes, before = (layout.planes[0][0].view(signal) for signal in (base, missing, last))
    pairs = ~(holes[:, 1:] | holes[:, :-1])
    if not (pairs.any() and before.any()):
        return not holes.all()
    change, roughness = (now - before)[~holes], np.diff(now)[pairs]
    return bool(np.mean(change**2) > _NEW_SCENE * np.mean(roughness**2))


def _interpolate_lowest(layout: BandLayout, signal: Signal, missing: Marks) -> None:
    """Fill the holes in the lowest bands from the nearest sound values in four directions."""
    for slots in layout.planes:
        band, holes = slots[0].view(signal), slots[0].view(missing)
        sums, weights = np.zeros(band.shape), np.full(band.shape, 1e-9)
        for values, gaps, own_sums, own_weights in _turned(band, holes, sums, weights):
            rows = _last_sound_rows(gaps)
            distance = np.arange(len(rows))[:, np.newaxis] - rows
            weight = (rows >= 0) / np.maximum(distance, 1) ** 2
            own_sums += weight * np.take_along_axis(values, rows, axis=0)
            own_weights += weight
        band[holes] = (sums / weights)[holes]


def _turned(*arrays: NDArray) -> Iterator[list[NDArray]]:
    for turns in range(4):
        yield [np.rot90(array, turns) for array in arrays]


def _last_sound_rows(holes: Marks) -> NDArray[np.int64]:
    """For each place, the nearest row at or above it that has no hole in its column, or −1."""
    rows = np.arange(len(holes))[:, np.newaxis]
    return np.maximum.accumulate(np.where(holes, -1, rows), axis=0)
