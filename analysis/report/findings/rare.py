"""Findings on rare-event estimates: how far they hold, and where they would help."""

from collections.abc import Iterator

import numpy as np

from analysis.report import measures as m
from analysis.report.results import StudyResults
from netsim.rare.marks import BELOW_FLOOR, HEAVY, UNCONVERGED

_MOST_PLACES = 4
_FEW_EVENTS = 10
_WARNINGS = {
    UNCONVERGED: "fell short of its precision, at network.rare.max_cells or the method's limits",
    HEAVY: "rests on a few heavy weights, and may be far off",
}


def rare_findings(study: StudyResults) -> Iterator[str]:
    if not study.is_estimated().any():
        return
    marks = study.points["rare"].to_numpy()
    counted = int((~study.is_estimated()).sum())
    some = f" at {len(marks) - counted} of the {len(marks)} points" if counted else ""
    yield f"The loss ratios{some} are estimated by importance sampling; the other figures are not."
    for mark, warning in _WARNINGS.items():
        if len(rows := np.flatnonzero(marks == mark)):
            yield f"The estimate{_places(study, rows.tolist())} {warning} (“{mark}”)."
    if len(rows := np.flatnonzero(marks == BELOW_FLOOR)):
        floor = m.ratio(m.LOSS.values(study.points, "_upper")[rows].max())
        where = f" at {m.counted(len(rows), 'point')}" if len(marks) > 1 else ""
        yield f"The loss ratio{where} is bound to be below {floor}, and the tables give it as 0."


def suggest_rare(study: StudyResults) -> Iterator[str]:
    """Where one multiplexer lost too little to count. A search says so in its own note."""
    points = study.points
    if study.folder.has_video or len(study.search) or "event_cells" not in points:
        return
    events = points["cells_lost"] * points["replications"] / points["event_cells"]
    few = int(((events < _FEW_EVENTS) & (points["event_cells"] > 1) & ~study.is_estimated()).sum())
    network = study.folder.table("network", columns=["hop", "lost_link"]) if few else None
    if network is not None and len(network) and not network[["hop", "lost_link"]].any(axis=None):
        where = f" at {few} of the {len(points)} points" if len(points) > 1 else ""
        yield f"Losses are too rare to count{where}. `network.rare` estimates such ratios."


def _places(study: StudyResults, rows: list[int]) -> str:
    places = [place for row in rows if (place := study.at(row).strip())]
    return f" {m.listed(places, _MOST_PLACES)}" if places else ""
