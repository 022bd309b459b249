"""How far a rare-event estimate can be trusted: the values of the column `rare`."""

from collections.abc import Iterable

FLOOR = 1e-30
"""A ratio that is bound to lie below this is not estimated."""
CONVERGED, BELOW_FLOOR = "converged", f"below {FLOOR:g}"
UNCONVERGED, HEAVY = "unconverged", "heavy weights"

_WORST_FIRST = (HEAVY, UNCONVERGED, CONVERGED, BELOW_FLOOR)


def worst(marks: Iterable[str]) -> str:
    return min(marks, key=_WORST_FIRST.index)
