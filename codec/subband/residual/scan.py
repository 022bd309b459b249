"""The order in which a layer's coefficients are sent, and which of them are neighbours.

The picture is cut into square tiles, and a tile holds its piece of every band. A payload so covers
a compact patch with parents beside their children, and one flag passes over a still patch. All
tiles are alike, so one pattern describes them, whatever the transform.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.subband.bands.planes import Slot
from codec.subband.residual.activity import (
    CROSS_BAND,
    GROUP_SIZE,
    PLACE,
    SIGN_ABOVE,
    SIGN_LEFT,
    SPATIAL,
    Scan,
)
from codec.subband.residual.dct import DCT_SIZE
from codec.subband.simd import aligned_zeros

_SMALLEST_TILE, _FEWEST_IN_TILE, _GROUP_SIDE, _RELATIVES = 16, 64, 4, 4
_LOWEST, _FIRST_DETAIL, _CHROMA_LOWEST, _CHROMA_DETAIL, _FIRST_DCT = 0, 1, 10, 11, 12
_DETAIL_DCT, _OVERSAMPLED, _NARROW = 15, 17, 19
"""Two classes each, of which the second is for the finest octave."""
_NEIGHBOURS = (  # rows and columns away; weight; what the sign counts for
    (0, 1, 3, SIGN_LEFT),
    (1, 0, 3, SIGN_ABOVE),
    (1, 1, 2, 0),
    (1, -1, 2, 0),
    (-1, 1, 2, 0),
    (0, 2, 1, 0),
    (2, 0, 1, 0),
)


class _Piece(NamedTuple):
    """A band's share of a tile."""

    slot: Slot
    places: NDArray[np.int64]
    """The place in the tile of each of its coefficients."""


def make_scan(slots: Sequence[Slot], with_dct: Sequence[Slot]) -> Scan:
    """The scan of these bands, some of which hold blocks of DCT coefficients."""
    scan = _plan_scan(tuple(slots), tuple(with_dct))
    return scan._replace(
        activity=aligned_zeros(scan.activity.shape, np.int32), tile_counts=scan.tile_counts.copy()
    )


@lru_cache(maxsize=8)
def _plan_scan(slots: tuple[Slot, ...], with_dct: tuple[Slot, ...]) -> Scan:
    side = _tile_side(slots, with_dct)
    pieces, tile_size = _cut_pieces(slots, side)
    down, across = (
        max(-(-slot.band.shape[axis] // places.shape[axis]) for slot, places in pieces)
        for axis in (0, 1)
    )
    index = np.full((down, across, tile_size), -1, np.int32)
    classes = np.zeros(tile_size, np.int64)
    for slot, places in pieces:
        index[:, :, places] = _tiled_indices(slot, places.shape, down, across)
        classes[places] = _classes(slot, places.shape, has_dct=slot in with_dct)
    links = np.concatenate([*_spatial_links(pieces, tile_size, across), *_cross_band_links(pieces)])
    # Only what comes later can be influenced.
    places, targets, weights = _pack_links(links[links[:, 1] > 0], classes)
    activity = np.zeros(1 << ((across + 3) * tile_size).bit_length(), np.int32)
    return Scan(
        index.ravel(), places, targets, weights, activity, np.zeros(down * across, np.int64), across
    )


def _pack_links(links: NDArray[np.int64], classes: NDArray[np.int64]) -> tuple[NDArray, ...]:
    """A `PLACE` for each place, and a link to its own group and to each that it reaches."""
    own = np.arange(len(classes))
    sources, distances, weights, signs = np.concatenate([_links(own, own, 0), links]).T
    groups, lanes = np.divmod(sources + distances, GROUP_SIZE)
    pairs, rows = np.unique(sources * (span := groups.max() + 1) + groups, return_inverse=True)
    table = aligned_zeros((len(pairs) * GROUP_SIZE,), np.int32)
    np.add.at(table, rows * GROUP_SIZE + lanes, weights + signs)
    places: NDArray = np.zeros(len(classes), PLACE)
    places["band_class"], places["first_link"] = classes, np.searchsorted(pairs // span, own)
    places["last_link"] = np.searchsorted(pairs // span, own, side="right") - 1
    return places, (pairs % span * GROUP_SIZE).astype(np.int32), table


def _tile_side(slots: Sequence[Slot], with_dct: Sequence[Slot]) -> int:
    """The least side, in luma pixels, that gives every band a piece and a tile enough to hold."""
    side = math.lcm(
        *(step * (DCT_SIZE if slot in with_dct else 1) for slot in slots for step in slot.spacing)
    )
    density = sum(1 / math.prod(slot.spacing) for slot in slots if slot.plane == slots[0].plane)
    while side < _SMALLEST_TILE or side * side * density < _FEWEST_IN_TILE:
        side *= 2
    return side


def _cut_pieces(slots: Sequence[Slot], side: int) -> tuple[list[_Piece], int]:
    """Number a tile's coefficients band by band, and in squares of one group within a band."""
    pieces: list[_Piece] = []
    used = 0
    for slot in slots:
        y, x = np.indices((side // slot.spacing[0], side // slot.spacing[1]))
        if y.size >= GROUP_SIZE or (slot.plane == 1 and pieces and pieces[-1][0].plane == 0):
            used += -used % GROUP_SIZE
        order = np.lexsort([key.ravel() for key in (x, y, x // _GROUP_SIDE, y // _GROUP_SIDE)])
        pieces.append(_Piece(slot, used + np.argsort(order).reshape(y.shape)))
        used += y.size
    return pieces, used + -used % GROUP_SIZE


def _tiled_indices(slot: Slot, piece: tuple[int, ...], down: int, across: int) -> NDArray[np.int32]:
    """Where in the signal each coefficient of each tile's piece is, or −1 beyond the band."""
    rows, columns = slot.band.shape
    padded = np.full((down * piece[0], across * piece[1]), -1, np.int32)
    padded[:rows, :columns] = np.arange(slot.start, slot.stop).reshape(rows, columns)
    return padded.reshape(down, piece[0], across, piece[1]).swapaxes(1, 2)


def _classes(slot: Slot, piece: tuple[int, ...], *, has_dct: bool) -> NDArray[np.int64] | int:
    """Bands of like make, octave and orientation share their probabilities."""
    if has_dct and not slot.index:
        frequency = (np.indices(piece) % DCT_SIZE).sum(axis=0)
        return _FIRST_DCT + (frequency > 0) + (frequency > 4)
    if slot.plane:
        return _CHROMA_DETAIL if slot.index else _CHROMA_LOWEST
    if not slot.index:
        return _LOWEST
    vertical, horizontal = map(abs, slot.band.frequency)
    highest = max(vertical, horizontal)
    octave, cycles_a_sample = (highest >= 1 / 8) + (highest >= 1 / 4), highest * max(slot.spacing)
    if has_dct:
        return _DETAIL_DCT + octave // 2
    if not 0.5 <= cycles_a_sample <= 1:  # a Laplacian pyramid's band, or a block transform's
        return (_NARROW if cycles_a_sample > 1 else _OVERSAMPLED) + octave // 2
    orientation = 0 if horizontal > 2 * vertical else 1 if vertical > 2 * horizontal else 2
    return _FIRST_DETAIL + 3 * octave + orientation


def _links(sources: NDArray, targets: NDArray, weight: int, sign: int = 0) -> NDArray[np.int64]:
    """Rows of source, distance to the target, weight, and weight of the sign."""
    columns = np.broadcast_arrays(sources, targets - sources, weight, sign)
    return np.stack(columns, axis=-1).reshape(-1, 4)


def _spatial_links(
    pieces: list[_Piece], tile_size: int, across: int
) -> Iterator[NDArray[np.int64]]:
    """From each coefficient to those around it in its band, also in the next tiles."""
    for _, places in pieces:
        y, x = np.indices(places.shape)
        for rows, columns, weight, sign in _NEIGHBOURS:
            tile_y, inner_y = np.divmod(y + rows, places.shape[0])
            tile_x, inner_x = np.divmod(x + columns, places.shape[1])
            targets = (tile_y * across + tile_x) * tile_size + places[inner_y, inner_x]
            adjacent = (tile_y < 2) & (tile_x < 2)  # `clear_after_run` reaches no further
            yield _links(places[adjacent], targets[adjacent], weight * SPATIAL, sign)


def _cross_band_links(pieces: list[_Piece]) -> Iterator[NDArray[np.int64]]:
    """To each coefficient from those at the same spot in the earlier bands most like its own."""
    for number, (slot, places) in enumerate(pieces):
        y, x = np.indices(places.shape)
        earlier = sorted(pieces[:number], key=lambda piece: _band_distance(piece.slot, slot))
        for rank, (_, sources) in enumerate(earlier[:_RELATIVES]):
            rows, columns = sources.shape
            if places.size <= 4 * sources.size:
                spot = sources[y * rows // places.shape[0], x * columns // places.shape[1]]
                yield _links(spot, places, CROSS_BAND * (2 if rank < 2 else 1))


def _band_distance(earlier: Slot, slot: Slot) -> float:
    """Least for a band's parent, then for its siblings, and for its twin in another plane."""
    (y0, x0), (y1, x1) = earlier.band.frequency, slot.band.frequency
    octaves = abs(math.log2(math.prod(earlier.spacing) / math.prod(slot.spacing))) / 2
    turn = abs(math.atan2(y0, x0) - math.atan2(y1, x1))
    other_plane = earlier.plane != slot.plane
    return octaves / 2 + turn / 2 + math.hypot(y1 - y0, x1 - x0) + other_plane / 4
