"""Findings on the network: overload, and the loss of cells and of payloads."""

from collections.abc import Iterator

import numpy as np

from analysis.report import measures as m
from analysis.report.results import StudyResults

_LIKE_CELL_LOSS = 1.25
"""Payload loss within this factor of cell loss says nothing more."""


def overload(study: StudyResults) -> Iterator[str]:
    loads = np.nan_to_num(m.LOAD.values(study.points))
    overloaded = int((loads > 1).sum())
    if not overloaded:
        return
    row = int(loads.argmax())
    hops = study.folder.table("hops", [int(study.runs_of(row)["run"].iloc[0])])
    link = "The link"
    if len(hops) > 1:
        link += f" of hop {hops['hop'].iloc[hops['load'].argmax()]}"
    load = f"{100 * loads[row]:.{1 if loads[row] < 1.01 else 0}f}% of its capacity"
    if len(loads) == 1:
        yield f"{link} is overloaded: it is offered {load}."
    else:
        yield (
            f"{link} is overloaded{study.at(row)}, where it is offered {load}. "
            f"The load is above capacity at {overloaded} of the {len(loads)} points."
        )


def loss_ratios(study: StudyResults) -> Iterator[str]:
    whose = f" of {study.main_flow}" if study.folder.has_video else ""
    if not (m.LOSS.values(study.points) > 0).any():
        if study.is_estimated().any():
            return
        yield f"{study.terms('No cell')}{whose} was lost in any run."
        return
    if study.losses == [study.main_measure] and study.dimensions:
        return
    clauses = []
    for loss in study.losses:
        values = loss.values(study.points)
        row = int(np.nan_to_num(values).argmax())
        if values[row] == 0:
            priority = loss.name.removesuffix(" loss ratio")
            clauses.append(f"no {priority} {study.terms('cell')}{whose} was lost")
        else:
            verb, place = (
                ("reaches", study.at(row)) if np.nanmin(values) < values[row] else ("is", "")
            )
            figure = loss.figure(study.points.iloc[row])
            clauses.append(f"the {loss.name}{whose} {verb} {figure}{place}")
        whose = ""
    yield m.sentence_case("; ".join(clauses)) + "."


def unlike_payload_loss(study: StudyResults) -> list[int]:
    """The point where payload loss most exceeds cell loss, and where it falls furthest short."""
    cells, payloads = (loss.values(study.points) for loss in (m.LOSS, m.PAYLOAD_LOSS))
    cells = np.where(study.is_estimated(), np.nan, cells)  # payloads are only counted
    excess = np.nan_to_num(payloads - cells)
    above, below = payloads > _LIKE_CELL_LOSS * cells, cells > _LIKE_CELL_LOSS * payloads
    return [int(np.abs(excess * side).argmax()) for side in (above, below) if side.any()]


def payload_loss(study: StudyResults) -> Iterator[str]:
    for row in unlike_payload_loss(study):
        point = study.points.iloc[row]
        cells, payloads = point[m.LOSS.column], point[m.PAYLOAD_LOSS.column]
        share = f"{m.ratio(payloads)} of the payloads" if payloads else "no payload"
        text = study.terms(f"{m.ratio(cells)} of the cells are lost, ")
        if payloads < cells:
            text += f"but the decoder misses {'only ' * bool(payloads)}{share}"
        else:
            text += f"and the decoder misses {share}, since a payload is no use unless it is whole"
        place = study.at(row).strip()
        yield m.sentence_case(f"{place}, {text}." if place else f"{text}.")
