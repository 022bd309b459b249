"""How far a rare-event estimate can be trusted: the values of the column `rare`."""

from collections.abc import Iterable

CONVERGED, BELOW_FLOOR = "converged", "below floor"
UNCONVERGED, HEAVY = "unconverged", "heavy weights"

_WORST_FIRST = (HEAVY, UNCONVERGED, CONVERGED, BELOW_FLOOR)


def worst(marks: Iterable[str]) -> str:
    return min(marks, key=_WORST_FIRST.index)
