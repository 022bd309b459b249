"""Put the cells of one window in the order in which they reach a multiplexer."""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Records, join
from netsim.compiled import kernel
from netsim.plan import Plan
from netsim.randomness import draw_lots

_DIGIT_BITS = 11
_DIGITS = 1 << _DIGIT_BITS


class Merger:
    """Orders arrivals, and numbers them within their channel and CLP."""

    def __init__(self, plan: Plan, hop: int) -> None:
        self._lot_keys = plan.lot_keys(hop)
        self._seen = np.zeros((len(plan.channels), 2), np.int64)
        self._alone = sum(r.copies for r in plan.routes if r.enter <= hop <= r.leave) == 1

    def merge(self, entering: Records, passing: Records) -> Records:
        """Each channel's cells come in order, and keep it."""
        cells = join(entering, passing) if len(passing) else entering
        if len(cells) > 1 and not self._alone:
            cells = cells.take(self._order(cells))
        _number(cells, self._seen)
        return cells

    def _order(self, cells: Records) -> NDArray[np.int64]:
        time_ps = np.ascontiguousarray(cells["arrived_ps"])
        time_ps -= (first_ps := time_ps.min())
        order = np.arange(len(cells))
        spare_ps, spare_order = np.empty_like(time_ps), np.empty_like(order)
        for shift in range(0, int(time_ps.max()).bit_length(), _DIGIT_BITS):
            _sort_by_digit(time_ps, order, shift, spare_ps, spare_order)
            time_ps, order, spare_ps, spare_order = spare_ps, spare_order, time_ps, order
        same = time_ps[1:] == time_ps[:-1]
        if same.any():
            tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
            keys = self._lot_keys[cells["channel"][order[tied]]]
            lots = draw_lots(keys, first_ps + time_ps[tied])
            order[tied] = order[tied[np.lexsort((lots, time_ps[tied]))]]
        return order


@kernel
def _sort_by_digit(
    time_ps: NDArray[np.int64],
    order: NDArray[np.int64],
    shift: int,
    sorted_ps: NDArray[np.int64],
    sorted_order: NDArray[np.int64],
) -> None:
    """One pass of a radix sort: it is stable, and no pattern of arrivals slows it down."""
    starts = np.zeros(_DIGITS + 1, np.uint32)
    for index in range(len(time_ps)):
        starts[(time_ps[index] >> shift & _DIGITS - 1) + 1] += 1
    for digit in range(_DIGITS):
        starts[digit + 1] += starts[digit]
    for index in range(len(time_ps)):
        digit = time_ps[index] >> shift & _DIGITS - 1
        place = starts[digit]
        sorted_ps[place], sorted_order[place] = time_ps[index], order[index]
        starts[digit] = place + 1


@kernel
def _number(cells: Records, seen: NDArray[np.int64]) -> None:
    for cell in cells:
        cell["number"] = seen[cell["channel"], cell["clp"]]
        seen[cell["channel"], cell["clp"]] += 1
