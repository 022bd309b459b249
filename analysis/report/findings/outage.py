"""Runs whose losses all fall in one short spell, and how long the picture takes to recover."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.quality import DAMAGE_DB
from analysis.report.measures import listed, number
from analysis.report.results import StudyResults

_LONGEST_SHARE = 0.25


def find_outage(study: StudyResults) -> tuple[float, float] | None:
    """Its start and end in seconds, if all the compared runs lost cells in the same few frames.

    Loss in the first frame alone is no outage, but the burst with which a coder starts.
    """
    spells = set()
    for run in study.compared_runs.values():
        if run not in study.frames:
            return None
        frames = study.frames[run]
        hit = np.flatnonzero(frames["lost_high"] + frames["lost_low"])
        if not len(hit) or hit[-1] == 0 or hit[-1] - hit[0] + 1 > _LONGEST_SHARE * len(frames):
            return None
        start_s, last_s, period_s = frames["time_s"].iloc[[hit[0], hit[-1], 1]]
        spells.add((float(start_s), float(last_s + period_s), float(period_s)))
    if not spells:
        return None
    starts, ends, periods = np.array(list(spells)).T
    if max(np.ptp(starts), np.ptp(ends)) > 1.5 * periods.max():
        return None
    return float(starts.min()), float(ends.max())


def recovery_finding(study: StudyResults) -> Iterator[str]:
    outage = find_outage(study)
    if outage is None:
        return
    recovered, damaged = [], []
    for row, run in study.compared_runs.items():
        setting = f" for {study.name(row, [study.compared])}" if study.dimensions else ""
        back_s = _recovery_time_s(study.frames[run])
        if back_s is None:
            damaged.append(setting)
        else:
            wait_s = round(back_s - outage[1], 3)
            recovered.append(
                (f"after {number(wait_s, 2)} s" if wait_s > 0 else "at once") + setting
            )
    which = (
        "All"
        if len(study.runs) == len(study.compared_runs)
        else f"In {study.describe_compared_runs()}, all"
    )
    back = f"back within {DAMAGE_DB:g} dB of the coded one"
    text = f"{which} loss falls between {number(outage[0])} and {number(outage[1])} s."
    if recovered:
        text += f" The picture is {back} {listed(recovered, len(recovered))}."
    if damaged:
        subject = "It is not back" if recovered else f"The picture is not {back}"
        text += f" {subject} by the end of the clip{' or'.join(damaged)}."
    yield text


def _recovery_time_s(frames: pd.DataFrame) -> float | None:
    """When the last damaged frame ends; None if it is the clip's last."""
    damaged = np.flatnonzero(frames["psnr_coded"] - frames["psnr"] > DAMAGE_DB)
    first_whole = damaged[-1] + 1 if len(damaged) else 0
    return float(frames["time_s"].iloc[first_whole]) if first_whole < len(frames) else None
