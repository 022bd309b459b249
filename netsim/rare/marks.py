"""How far a rare-event estimate can be trusted: the values of the column `rare`."""

from collections.abc import Iterable

CONVERGED, BELOW_FLOOR = "converged", "below floor"
UNCONVERGED, HEAVY = "unconverged", "heavy weights"

MARKS = (HEAVY, UNCONVERGED, CONVERGED, BELOW_FLOOR)
"""The worst first."""
RARE_RESULTS = ("clr", "clr_high", "clr_low")
"""The columns that hold the estimates."""


def worst(marks: Iterable[str]) -> str:
    return min(marks, key=MARKS.index)
