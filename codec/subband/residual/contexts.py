"""Which context each decision about a coefficient is coded in.

Most levels are zero, so a level does not look around for its neighbours. Instead each nonzero
level adds to the *activity* of the later positions that it is linked to.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import int64, routine
from codec.subband.entropy.model import (
    GROUP,
    KIN_GRADES,
    MOODS,
    NEAR_GRADES,
    PREFIXES,
    SIGN,
    SIGNIFICANCE,
    SIZE,
    SIZE_GRADES,
    TILE,
)
from codec.subband.simd import add_packed, sum_of_sixteen

GROUP_SIZE = 16

# An activity packs three sums: of levels in the same band, of levels in others, and of signs.
_FIELD_BITS = 12
NEAR, KIN, SIGN_LEFT, SIGN_ABOVE = 1, 1 << _FIELD_BITS, 1 << 2 * _FIELD_BITS, 3 << 2 * _FIELD_BITS
_NO_SIGNS, _LOUDEST = 4, 15
_TABLE = 512
"""More than any sum of activities at one position, and than a mean over 32."""
CALM = 256
"""The running mean of levels with which a payload starts; 1024 stands for a mean of 1."""


def _grades(*limits: int) -> NDArray[np.uint8]:
    """A table of how many of the limits each value reaches."""
    return np.searchsorted(limits, np.arange(_TABLE), side="right").astype(np.uint8)


_NEAR_GRADE = _grades(1, 3, 4, 6, 9, 14, 24)
_KIN_GRADE = _grades(1, 2, 4, 8)
_GROUP_GRADE = _grades(1, 4, 8, 14, 22, 36, 64)
_SIZE_GRADE = _grades(2, 5, 9, 14, 21, 32, 50, 80, 130)
_MEAN_GRADE = _grades(5, 11, 24)
_WAIT_GRADE = _grades(6, 12, 15)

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
    across: int


@routine(always_inline=True)
def _grade(table: NDArray[np.uint8], value: int) -> int:
    """Of a value that cannot pass the table's end."""
    return int64(table[np.uint64(value)])


@routine(always_inline=True)
def _near_and_kin(activity: int) -> tuple[int, int]:
    return activity & (KIN - 1), activity >> _FIELD_BITS & (KIN - 1)


@routine(always_inline=True)
def _in_ring(scan: Scan, position: int) -> Any:
    return np.uint64(position & (len(scan.activity) - 1))  # unsigned: no test for wrap-around


@routine(always_inline=True)
def activity_at(scan: Scan, position: int) -> int:
    return int64(scan.activity[_in_ring(scan, position)])


@routine(always_inline=True)
def band_class(scan: Scan, place: int) -> int:
    return int64(scan.places[np.uint64(place)].band_class)


@routine(always_inline=True)
def influence(scan: Scan, position: int, place: int, level: int, times: int) -> None:
    """Add a level to the activity of later positions; ``times`` −1 takes it back."""
    size, sign = times * min(abs(level), _LOUDEST), times if level > 0 else -times
    own = scan.places[np.uint64(place)]
    link = int64(own.first_link)
    while link >= 0:  # in this form it is not unrolled, which would add branches
        target = int64(_in_ring(scan, position - place + scan.links[np.uint64(link)]))
        add_packed(scan.activity, target, scan.weights, link * GROUP_SIZE, size, sign)
        link = link + 1 if link < own.last_link else -1


@routine()
def forget(scan: Scan, first_tile: int, beyond: int) -> None:
    """Clear the activity of some tiles."""
    size = len(scan.places)
    for group in range(first_tile * size, beyond * size, GROUP_SIZE):
        start = _in_ring(scan, group)
        for offset in range(np.uint64(GROUP_SIZE)):
            scan.activity[start + offset] = 0


@routine()
def forget_run(scan: Scan, first_tile: int, last_tile: int) -> None:
    """Clear what a run has left ahead of it: in its row of tiles, and in the next."""
    beyond = last_tile + 2
    forget(scan, last_tile, beyond)
    forget(scan, max(first_tile + scan.across - 1, beyond), beyond + scan.across)


@routine(always_inline=True)
def next_mean(mean: int, level: int) -> int:
    """The running mean of the levels in the groups that a payload has spelt out."""
    return mean - (mean >> 5) + (min(abs(level), 4) << 5)


@routine()
def tile_context(scan: Scan, variant: int, tile: int, first_tile: int) -> int:
    """For whether a tile holds any level, from those of its neighbours in the same payload."""
    context = variant
    for other in (tile - 1, tile - scan.across):
        count = scan.tile_counts[other] if other >= first_tile else -1
        context = 4 * context + (count >= 0) + (count >= 1) + (count >= 4)
    other = tile - scan.across + 1
    count = scan.tile_counts[other] if first_tile <= other < tile else -1
    return TILE + 3 * context + (count >= 0) + (count >= 1)


@routine(always_inline=True)
def group_context(scan: Scan, kind: int, position: int, place: int, count: int) -> int:
    """For whether a group holds any level, when its tile has shown ``count`` so far."""
    # The fields are wide enough to be added while still packed.
    near, kin = _near_and_kin(int64(sum_of_sixteen(scan.activity, int64(_in_ring(scan, position)))))
    activity = min(near + kin, _TABLE - 1)
    if count:
        history = 2 + (count >= 3) + (count >= 8) + (count >= 20)
    else:
        history = int64(place + GROUP_SIZE == len(scan.places))
    return GROUP + (kind * 8 + _grade(_GROUP_GRADE, activity)) * 6 + history


@routine(always_inline=True)
def significance_context(kind: int, activity: int, mean: int, waited: int) -> int:
    """For whether a level is nonzero. ``waited`` is −1 once its group has shown one."""
    near, kin = _near_and_kin(activity)
    mood = _grade(_MEAN_GRADE, mean >> 5) if waited < 0 else 4 + _grade(_WAIT_GRADE, waited)
    context = kind * NEAR_GRADES + _grade(_NEAR_GRADE, near)
    return SIGNIFICANCE + (context * KIN_GRADES + _grade(_KIN_GRADE, kin)) * MOODS + mood


@routine(always_inline=True)
def sign_context(kind: int, activity: int) -> int:
    return SIGN + kind * 9 + _NO_SIGNS + (activity >> 2 * _FIELD_BITS)


@routine(always_inline=True)
def size_context(kind: int, activity: int, mean: int) -> int:
    near, kin = _near_and_kin(activity)
    return SIZE + (kind * SIZE_GRADES + _grade(_SIZE_GRADE, near + kin + (mean >> 7))) * PREFIXES
