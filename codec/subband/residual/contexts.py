"""Which context each decision about a coefficient is coded in.

Most levels are zero, so a level does not look around for its neighbours. Instead each nonzero
level adds to the *activity* of the later positions that it is linked to.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64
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

GROUP_SIZE = 16

# An activity packs three sums: of signs, of levels in the same band, and of levels in others.
SIGN_LEFT, SIGN_ABOVE, NEAR, KIN = 1, 3, 1 << 4, 1 << 16
_NO_SIGNS, _FIELD, _LOUDEST = 4, (1 << 12) - 1, 15
CALM = 256
"""The running mean of levels with which a payload starts; 1024 stands for a mean of 1."""


def _grades(*limits: int) -> NDArray[np.uint8]:
    """A table of how many of the limits each value reaches. Its last entry serves for the rest."""
    return np.searchsorted(limits, np.arange(limits[-1] + 1), side="right").astype(np.uint8)


_NEAR_GRADE = _grades(1, 3, 4, 6, 9, 14, 24)
_KIN_GRADE = _grades(1, 2, 4, 8)
_GROUP_GRADE = _grades(1, 4, 8, 14, 22, 36, 64)
_SIZE_GRADE = _grades(2, 5, 9, 14, 21, 32, 50, 80, 130)
_MEAN_GRADE = _grades(5, 11, 24)
_WAIT_GRADE = _grades(6, 12, 15)


class Scan(NamedTuple):
    """A layer's positions, tile after tile, and what is known around them."""

    where: NDArray[np.int32]
    """Where in the signal each position's coefficient is, or −1 if there is none."""
    classes: NDArray[np.int64]
    """The class of band at each place in a tile."""
    first_link: NDArray[np.int64]
    links: NDArray[np.int32]
    """Distance, weight, and weight of the sign, for each later position that a place bears on."""
    activity: NDArray[np.int32]
    """Zero between payloads."""
    tile_counts: NDArray[np.int64]
    across: int
    reach: int
    """The longest link."""


@inner(always_inline=True)
def _grade(table: NDArray[np.uint8], value: int) -> int:
    return int64(table[min(value, len(table) - 1)])


@inner(always_inline=True)
def _near_and_kin(activity: int) -> tuple[int, int]:
    return (activity + _NO_SIGNS) >> 4 & _FIELD, (activity + _NO_SIGNS) >> 16


@inner(always_inline=True)
def influence(scan: Scan, position: int, place: int, level: int, times: int) -> None:
    """Add a level to the activity of later positions; ``times`` −1 takes it back."""
    size, sign = times * min(abs(level), _LOUDEST), times if level > 0 else -times
    for link in range(scan.first_link[place], scan.first_link[place + 1]):
        target = np.uint64(position + scan.links[link, 0])  # unsigned: no test for wrap-around
        scan.activity[target] += size * scan.links[link, 1] + sign * scan.links[link, 2]


@inner()
def forget(scan: Scan, start: int, stop: int) -> None:
    """Clear the activity that a run of positions has left."""
    for position in range(start, stop + scan.reach + 1):
        scan.activity[np.uint64(position)] = 0


@inner(always_inline=True)
def next_mean(mean: int, level: int) -> int:
    """The running mean of the levels in the groups that a payload has spelt out."""
    return mean - (mean >> 5) + (min(abs(level), 4) << 5)


@inner()
def tile_context(scan: Scan, variant: int, tile: int, first_tile: int) -> int:
    """For whether a tile holds any level, from those of its neighbours in the same payload."""
    context = variant
    for other in (tile - 1, tile - scan.across):
        count = scan.tile_counts[other] if other >= first_tile else -1
        context = 4 * context + (count >= 0) + (count >= 1) + (count >= 4)
    other = tile - scan.across + 1
    count = scan.tile_counts[other] if first_tile <= other < tile else -1
    return TILE + 3 * context + (count >= 0) + (count >= 1)


@inner(always_inline=True)
def group_context(scan: Scan, kind: int, position: int, place: int, count: int) -> int:
    """For whether a group holds any level, when its tile has shown ``count`` so far."""
    activity = 0
    for offset in range(GROUP_SIZE):
        near, kin = _near_and_kin(scan.activity[np.uint64(position + offset)])
        activity += near + kin
    if count:
        history = 2 + (count >= 3) + (count >= 8) + (count >= 20)
    else:
        history = int64(place + GROUP_SIZE == len(scan.classes))
    return GROUP + (kind * 8 + _grade(_GROUP_GRADE, activity)) * 6 + history


@inner(always_inline=True)
def significance_context(kind: int, activity: int, mean: int, waited: int) -> int:
    """For whether a level is nonzero. ``waited`` is −1 once its group has shown one."""
    near, kin = _near_and_kin(activity)
    mood = _grade(_MEAN_GRADE, mean >> 5) if waited < 0 else 4 + _grade(_WAIT_GRADE, waited)
    context = kind * NEAR_GRADES + _grade(_NEAR_GRADE, near)
    return SIGNIFICANCE + (context * KIN_GRADES + _grade(_KIN_GRADE, kin)) * MOODS + mood


@inner(always_inline=True)
def sign_context(kind: int, activity: int) -> int:
    return SIGN + kind * 9 + ((activity + _NO_SIGNS) & (NEAR - 1))


@inner(always_inline=True)
def size_context(kind: int, activity: int, mean: int) -> int:
    near, kin = _near_and_kin(activity)
    return SIZE + (kind * SIZE_GRADES + _grade(_SIZE_GRADE, near + kin + (mean >> 7))) * PREFIXES
