"""The activity around each position: a weighted sum of the levels near it that came earlier.

Most levels are zero, so a position does not look around for its neighbours. Instead each nonzero
level adds itself to the later positions that it is linked to.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import int64, routine
from codec.subband.simd import add_packed, sum_of_sixteen

GROUP_SIZE = 16
"""The coefficients that one flag can pass over."""

# An activity packs three sums into an int32, so that one addition serves them all.
_FIELD_BITS = 12
_FIELD_MASK = (1 << _FIELD_BITS) - 1
SPATIAL = 1
"""A unit of the lowest field: the magnitudes of neighbours in the same band."""
CROSS_BAND = 1 << _FIELD_BITS
"""A unit of the middle field: the magnitudes at the same spot in parent and sibling bands."""
SIGN_LEFT = 1 << 2 * _FIELD_BITS
SIGN_ABOVE = 3 * SIGN_LEFT
"""The top field holds two signs of −1, 0 or 1, as the digits of a number in base three."""
_MOST_MAGNITUDE = 15
"""A larger level counts as this, so that no field overflows."""

PLACE = np.dtype(
    [(name, np.uint32) for name in ("band_class", "first_link", "last_link")], align=True
)
"""A place in a tile: its class of band, and its links."""


class Scan(NamedTuple):
    """A layer's positions, tile after tile, and what is known around them."""

    where: NDArray[np.int32]
    """Where in the signal each position's coefficient is, or −1 if there is none."""
    places: NDArray[Any]
    links: NDArray[np.int32]
    """For each link of a place, the group that it bears on, counted from the start of its tile."""
    weights: NDArray[np.int32]
    """For each link, what a level of 1 adds to the activity of each position in that group."""
    activity: NDArray[np.int32]
    """A ring, small enough to stay in the cache, that is zero between payloads."""
    tile_counts: NDArray[np.int64]
    """The nonzero levels in each tile."""
    across: int
    """The tiles in a row."""


@routine(always_inline=True)
def _in_ring(scan: Scan, position: int) -> Any:
    return np.uint64(position & (len(scan.activity) - 1))  # unsigned: no test for wrap-around


@routine(always_inline=True)
def activity_at(scan: Scan, position: int) -> int:
    return int64(scan.activity[_in_ring(scan, position)])


@routine(always_inline=True)
def group_activity(scan: Scan, group: int) -> int:
    """The sum over the group that starts here. The fields are wide enough to be added packed."""
    return int64(sum_of_sixteen(scan.activity, int64(_in_ring(scan, group))))


@routine(always_inline=True)
def magnitude_sums(activity: int) -> tuple[int, int]:
    """The spatial sum and the cross-band one."""
    return activity & _FIELD_MASK, activity >> _FIELD_BITS & _FIELD_MASK


@routine(always_inline=True)
def sign_sum(activity: int) -> int:
    """From −4 to 4."""
    return activity >> 2 * _FIELD_BITS


@routine(always_inline=True)
def add_activity(scan: Scan, position: int, place: int, level: int, times: int) -> None:
    """Add a level to the activity of later positions; ``times`` −1 takes it back."""
    size, sign = times * min(abs(level), _MOST_MAGNITUDE), times if level > 0 else -times
    own = scan.places[np.uint64(place)]
    link = int64(own.first_link)
    while link >= 0:  # in this form it is not unrolled, which would add branches
        target = int64(_in_ring(scan, position - place + scan.links[np.uint64(link)]))
        add_packed(scan.activity, target, scan.weights, link * GROUP_SIZE, size, sign)
        link = link + 1 if link < own.last_link else -1


@routine()
def clear_tiles(scan: Scan, first_tile: int, beyond: int) -> None:
    """Zero the activity of some tiles."""
    size = len(scan.places)
    for group in range(first_tile * size, beyond * size, GROUP_SIZE):
        start = _in_ring(scan, group)
        for offset in range(np.uint64(GROUP_SIZE)):
            scan.activity[start + offset] = 0


@routine()
def clear_after_run(scan: Scan, first_tile: int, last_tile: int) -> None:
    """Zero what a run has left ahead of it: in its row of tiles, and in the next."""
    beyond = last_tile + 2
    clear_tiles(scan, last_tile, beyond)
    clear_tiles(scan, max(first_tile + scan.across - 1, beyond), beyond + scan.across)
