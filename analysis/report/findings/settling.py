"""Whether a call was long enough: quality that is still falling, and a first frame that decides."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.plots.chart import Numbers
from analysis.report import measures as m
from analysis.report.findings.outage import find_outage
from analysis.report.results import StudyResults
from analysis.statistics import estimate_mean

_QUARTERS = 4
_LEAST_FRAMES = 2 * _QUARTERS
_NOTICED_DB = 0.5
_STEP_DB = 0.2
_WRECKED_DB = 3.0
_FIRST_FRAME_SHARE = 0.1
"""It must account for this much of the rate, or of the losses, to be worth a warning."""
_BURST = 3
"""A first frame that loses this many times the mean is a cause of damage by itself."""
_LEAST_TESTED = 3
_MOST_NAMES = 4


class _Call(NamedTuple):
    """What one run's frames say of its start and its end."""

    received_db: Numbers
    """The PSNR of each quarter of the measured frames."""
    damage_db: Numbers
    """How far each of those is below the coded PSNR."""
    least_damage_db: Numbers
    """That of each quarter's least damaged frame."""
    warmup_damage_db: float
    shift_db: float
    """How the PSNR would change without the first frame."""
    saving: float
    """The share by which the rate would fall without it."""
    lost_first_base: bool
    error: float
    """The squared error that the network added to the measured frames, in any one unit."""
    first_error: float
    """The part of it that has lasted from a burst of loss in the first frame."""


def settling_findings(study: StudyResults) -> Iterator[str]:
    calls: dict[tuple[str, int], list[_Call]] = {}
    for run, flow, frames in study.folder.frames_by_run():
        row = study.row_of(run)
        warmup_s = study.warmup_s(row, flow)
        if (frames["time_s"] >= warmup_s).sum() >= _LEAST_FRAMES:
            calls.setdefault((flow, row), []).append(_summarise(frames, warmup_s))
    flows = list(dict.fromkeys(flow for flow, _ in calls))
    for flow in flows:
        own = {row: runs for (name, row), runs in calls.items() if name == flow}
        whose = f" of flow “{flow}”" if len(flows) > 1 else ""
        if find_outage(study) is None:  # else the time to recover is told
            yield from _still_falling(study, own, whose)
        yield from _first_frame(study, own, whose)


def _psnr_of(frames_db: Numbers) -> float:
    """From the mean of the frames' squared errors."""
    return float(-10 * np.log10(np.mean(10 ** (-frames_db / 10))))


def _summarise(frames: pd.DataFrame, warmup_s: float) -> _Call:
    def column(name: str) -> Numbers:
        return frames[name].to_numpy(float)

    measured = column("time_s") >= warmup_s
    warmup = ~measured
    received, coded = column("psnr")[measured], column("psnr_coded")[measured]
    received_db, coded_db = (
        np.array([_psnr_of(part) for part in np.array_split(values, _QUARTERS)])
        for values in (received, coded)
    )
    sent, lost = m.wire_bits(frames).sum(axis=0), column("lost_high") + column("lost_low")
    added = (10 ** (-column("psnr") / 10) - 10 ** (-column("psnr_coded") / 10)).clip(0)
    burst = lost[0] > max(_BURST * lost.mean(), _FIRST_FRAME_SHARE * lost.sum())
    return _Call(
        received_db,
        coded_db - received_db,
        np.array([part.min() for part in np.array_split(coded - received, _QUARTERS)]),
        _psnr_of(column("psnr_coded")[warmup]) - _psnr_of(column("psnr")[warmup])
        if warmup.any()
        else 0.0,
        _psnr_of(received[1:]) - _psnr_of(received) if measured[0] else 0.0,
        1 - sent[1:].mean() / sent.mean() if measured[0] and sent.any() else 0.0,
        bool(column("lost_high")[0]),
        float(added[measured].sum()),
        float(np.minimum.accumulate(added)[measured].sum()) if burst else 0.0,
    )


def _fall_db(calls: list[_Call]) -> float:
    """The fall from the second quarter to the last, if it goes on to the end and is no chance."""
    damage = np.array([call.damage_db for call in calls])
    steps = np.diff(damage.mean(axis=0))
    if np.mean([call.warmup_damage_db for call in calls]) > damage[:, 1].mean():
        return 0.0  # the damage comes and goes with the scenes
    fall_db = float(np.mean([call.received_db[1] - call.received_db[-1] for call in calls]))
    growth = estimate_mean((damage[:, -1] - damage[:, 1]).tolist(), tail=0.05)
    if len(calls) >= _LEAST_TESTED:
        sure = growth.lower > 0
    else:
        sure = bool((np.diff(damage) > 0).all()) and growth.mean > 2 * _NOTICED_DB
    # Error that gathers does so from the start. A harder scene would come as a late step.
    goes_on = steps[0] > max(_STEP_DB, steps[1] / 3) and steps[1] > 0 and steps[2] > _STEP_DB
    if sure and goes_on and min(growth.mean, fall_db) > _NOTICED_DB:
        return fall_db
    # Where nothing heals, even the best frames are worse than the mean of two quarters before.
    least = np.mean([call.least_damage_db for call in calls], axis=0)
    unhealed = (least[2:] > damage.mean(axis=0)[:2]).all() and (steps > _STEP_DB / 2).all()
    return fall_db if unhealed and fall_db > _STEP_DB else 0.0


def _places(study: StudyResults, sizes: dict[int, float]) -> tuple[int, str]:
    """The point where an effect is largest, and words for it and for the others that show it."""
    row = max(sizes, key=lambda row: abs(sizes[row]))
    others = [study.name(other) for other in sizes if other != row]
    if len(others) > 1 and len(sizes) == len(study.points):
        return row, " The same holds at every other point."
    if len(others) >= _MOST_NAMES or (others and len(study.dimensions) > 1):
        return row, f" The same holds at {m.counted(len(others), 'other point')}."
    return row, f" The same holds for {m.listed(others)}." if others else ""


def _still_falling(study: StudyResults, calls: dict[int, list[_Call]], whose: str) -> Iterator[str]:
    falls = {row: fall for row, runs in calls.items() if (fall := _fall_db(runs))}
    if falls:
        row, others = _places(study, falls)
        yield (
            f"Quality{whose} is still falling at the end{study.at(row)}: the last quarter of the "
            f"call is {falls[row]:.1f} dB below the second.{others} A longer call may score "
            "lower; set video.duration to find out."
        )
    wrecked = {
        row: float(count)
        for row, runs in calls.items()
        if row not in falls and (count := sum(map(_never_recovers, runs)))
    }
    if wrecked:
        row, others = _places(study, wrecked)
        yield (
            f"In {wrecked[row]:.0f} of {m.counted(len(calls[row]), 'run')}{study.at(row)}, the "
            f"picture{whose} has not recovered by the end: every frame of the last quarter is over "
            f"{_WRECKED_DB:g} dB more damaged than the first quarter.{others} The mean may depend "
            "on the length of the call."
        )


def _never_recovers(call: _Call) -> bool:
    return bool(call.least_damage_db[-1] > call.damage_db[0] + _WRECKED_DB)


def _first_frame(study: StudyResults, calls: dict[int, list[_Call]], whose: str) -> Iterator[str]:
    """Only the first way in which it shows is told, since the remedies overlap."""
    lengthen = "Set video.warmup to leave it out, and a longer video.duration."
    protect = "A warm-up hides this only if the picture heals within it."
    effects = (
        (_share_of_damage, lambda x: f"its losses cause {100 * x:.0f}% of the damage", protect),
        (_cost_of_losing_it, lambda x: f"runs that lose part of it score {x:.1f} dB less", protect),
        (_shift_db, lambda x: f"without it the PSNR would change by {x:+.1f} dB", lengthen),
        (_saving, lambda x: f"without it the wire rate would be {100 * x:.0f}% lower", lengthen),
    )
    for effect, words, remedy in effects:
        if sizes := {row: size for row, runs in calls.items() if (size := effect(runs))}:
            row, others = _places(study, sizes)
            yield (
                f"The first frame{whose} decides the result{study.at(row)}: "
                f"{words(sizes[row])}.{others} {remedy}"
            )
            return


def _share_of_damage(calls: list[_Call]) -> float:
    error = sum(call.error for call in calls)
    share = sum(call.first_error for call in calls) / error if error else 0.0
    harmed = np.mean([call.damage_db for call in calls]) > _NOTICED_DB
    return share if share > 0.5 and harmed else 0.0


def _cost_of_losing_it(calls: list[_Call]) -> float:
    """If each run that lost some of its base did worse than each that did not."""
    hit, spared = (
        [_psnr_of(call.received_db) for call in calls if call.lost_first_base == was_hit]
        for was_hit in (True, False)
    )
    if not hit or len(spared) < 2 or max(hit) >= min(spared):
        return 0.0
    cost_db = float(np.mean(spared) - np.mean(hit))
    return cost_db if cost_db > _WRECKED_DB else 0.0


def _shift_db(calls: list[_Call]) -> float:
    shift_db = float(np.mean([call.shift_db for call in calls]))
    return shift_db if abs(shift_db) > _NOTICED_DB else 0.0


def _saving(calls: list[_Call]) -> float:
    saving = float(np.mean([call.saving for call in calls]))
    return saving if saving > _FIRST_FRAME_SHARE else 0.0
