"""Findings on a live call: retransmissions, freezes, delay, and the rate that was allowed."""

from collections.abc import Iterator

import numpy as np

from analysis.report import measures as m
from analysis.report.measures import Measure
from analysis.report.results import StudyResults

_ALIKE_DB = 0.05
_MOST_FLOWS = 6


def feedback_findings(study: StudyResults) -> Iterator[str]:
    live = {
        m.FROZEN: "The share of the call for which the picture is frozen {}.",
        m.FRAME_DELAY: "The delay within which 95% of the frames arrive {}.",
        m.RETRANSMITTED: study.terms("The number of cells sent again in a run {}."),
    }
    sentences = live if study.is_live else {}
    if (np.abs(m.SHOWN_PSNR.values(study.points) - m.PSNR.values(study.points)) > _ALIKE_DB).any():
        sentences[m.SHOWN_PSNR] = "The PSNR as shown, frozen frames included, {}."
    sentences |= {
        m.VMAF: "VMAF {}.",
        m.CODING_DELAY: "The delay that B frames and look-ahead would add to a live call {}. "
        "No figure here includes it.",
    }
    for measure, sentence in sentences.items():
        if (measure.values(study.points) > 0).any():
            yield sentence.format(_extent(study, measure))
        elif measure == m.FROZEN and study.folder.has(measure.column):
            yield "The picture never freezes."
    yield from _rates(study)


def _extent(study: StudyResults, measure: Measure) -> str:
    values = measure.values(study.points)
    rows = int(np.nanargmin(values)), int(np.nanargmax(values))
    least, most = (measure.phrase(study.points.iloc[row]) for row in rows)
    if least == most:
        return f"is {most}" + (study.at(rows[0]) if np.isnan(values).any() else "")
    return f"runs from {least}{study.at(rows[0])} to {most}{study.at(rows[1])}"


def _rates(study: StudyResults) -> Iterator[str]:
    run, rates = study.rates
    if rates.empty or not np.isfinite(m.ALLOWED_RATE.values(rates)).any():
        return
    each = []
    for flow, rows in rates.groupby("flow", sort=False):
        means = (
            rows[rate.column].mean() for rate in (m.ALLOWED_RATE, m.SENT_RATE, m.RECEIVED_RATE)
        )
        if rows[m.ALLOWED_RATE.column].notna().any():
            words = "is allowed {}, sends {} and delivers {} kbit/s".format(*map(m.number, means))
            each.append(f"flow “{flow}” {words}")
    rest = " The other flows are in rates.csv." * (len(each) > _MOST_FLOWS)
    yield f"On average in {study.describe_run(run)}, {'; '.join(each[:_MOST_FLOWS])}.{rest}"
