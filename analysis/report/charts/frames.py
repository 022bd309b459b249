"""Charts of single runs, frame by frame."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.plots.chart import Chart, Curves, Numbers, Picture, Scale, Series
from analysis.report import measures as m
from analysis.report.outage import find_outage
from analysis.report.pictures import picture_folder, read_index
from analysis.report.results import StudyResults
from netsim.units import CELL_BITS

_TIME = Scale("Time (s)")
_PSNR = Scale("Luma PSNR (dB)", least_span=2.0)


def frame_charts(study: StudyResults) -> Iterator[Chart]:
    frames = study.frames.get(study.shown_run)
    if frames is None:
        return
    yield _psnr_in_time(study, frames)
    yield from _worst_frame(study, frames)
    yield _rate_in_time(study, frames)


def _column(frames: pd.DataFrame, name: str) -> Numbers:
    return frames[name].to_numpy(float)


def compared_in_time(study: StudyResults) -> Chart:
    """Each rival's PSNR and, if they are different schemes, the rates that it took."""
    compared, quality, rates = study.compared, [], []
    for colour, (row, run) in enumerate(study.compared_runs.items()):
        frames, label = study.frames[run], study.describe(row, [compared])
        time_s, cells = _column(frames, "time_s"), frames["cells_high"] + frames["cells_low"]
        kbps = _kbps_a_cell(study, run) * cells.to_numpy(float)
        quality.append(Series(label, time_s, _column(frames, "psnr"), "line", colour))
        rates.append(Series(label, time_s, kbps, "line", colour))
    title = study.describe(study.row_of(study.shown_run), study.others(compared))
    outage = find_outage(study)
    panels = [Curves(_TIME, _PSNR, quality, title, spans={"Cells lost": outage} if outage else {})]
    if not compared.is_numeric and not all(np.array_equal(rates[0].y, rate.y) for rate in rates):
        panels.append(Curves(_TIME, m.RATE.scale, rates))
    return Chart(
        "psnr-vs-time-compared",
        f"Received PSNR {'and rate ' * (len(panels) > 1)}against time, by {compared.name}",
        f"All from {study.describe_compared_runs()}, so they share their random numbers.",
        panels,
    )


def _kbps_a_cell(study: StudyResults, run: int) -> float:
    """The rate of one cell in each frame."""
    frames = study.frames[run]
    if len(frames) > 1:
        return CELL_BITS / 1e3 / float(np.diff(_column(frames, "time_s")).mean())
    cells = (frames["cells_high"] + frames["cells_low"]).sum()
    return float(study.run(run)["wire_kbps"]) / (cells or 1)


def _setting(study: StudyResults) -> str:
    """A plot's file has no caption, so its title says which point it shows."""
    return study.describe(study.row_of(study.shown_run))


def _psnr_in_time(study: StudyResults, frames: pd.DataFrame) -> Chart:
    time_s, psnr = _column(frames, "time_s"), _column(frames, "psnr")
    hit = (frames["lost_high"] + frames["lost_low"]).to_numpy() > 0
    quality = [
        Series("Coded", time_s, _column(frames, "psnr_coded"), "dashed", None),
        Series("Received", time_s, psnr, "line", 2),
    ]
    if np.isfinite(model := m.MODEL_PSNR.values(frames)).any():
        quality.append(Series("Drift model: mean at this loss ratio", time_s, model, "model", 3))
    if hit.any():
        quality.append(Series("Frame with loss", time_s[hit], psnr[hit], "crosses", None))
    lost = Scale("Cells lost", from_zero=True, whole=True, least_span=1)
    return Chart(
        "psnr-vs-time",
        "PSNR against time",
        f"{m.sentence_case(study.describe_run(study.shown_run))}. A cross marks each frame that "
        "lost cells, late ones included; the lower panel counts them.",
        [
            Curves(_TIME, _PSNR, quality, _setting(study)),
            Curves(_TIME, lost, _layers(frames, "lost", 1.0)),
        ],
    )


def _layers(frames: pd.DataFrame, prefix: str, factor: float) -> list[Series]:
    """A count for each priority, the low stacked on the high."""
    time_s = _column(frames, "time_s")
    high, low = (factor * _column(frames, f"{prefix}_{layer}") for layer in ("high", "low"))
    layers = [Series("CLP=0", time_s, high, "area", 0)]
    if frames["cells_low"].any():
        layers.append(Series("CLP=1", time_s, high + low, "area", 1, lower=high))
    return layers


def _rate_in_time(study: StudyResults, frames: pd.DataFrame) -> Chart:
    mean_kbps = float(study.run(study.shown_run)["wire_kbps"])
    layers = _layers(frames, "cells", _kbps_a_cell(study, study.shown_run))
    mean = {f"mean {m.number(mean_kbps)}": mean_kbps}
    return Chart(
        "rate-vs-time",
        "Rate of each layer against time",
        f"{m.sentence_case(study.describe_run(study.shown_run))}. All 53 bytes of each cell count. "
        "The low priority (CLP=1) is stacked on the high (CLP=0).",
        [Curves(_TIME, m.RATE.scale, layers, _setting(study), mean)],
    )


def _worst_frame(study: StudyResults, frames: pd.DataFrame) -> Iterator[Chart]:
    index = read_index(study.folder.path, study.shown_run)
    if index is None:
        return
    worst = frames[frames["frame"] == index.worst_frame].iloc[0]
    titles = {
        "source": f"Source, frame {index.worst_frame}",
        "coded": f"Coded, {worst['psnr_coded']:.1f} dB",
        "received": f"Received, {worst['psnr']:.1f} dB",
    }
    stills = picture_folder(study.folder.path, study.shown_run)
    aspect = index.height / index.width
    yield Chart(
        "worst-frame",
        f"The worst frame of run {study.shown_run}",
        f"{m.sentence_case(study.describe_run(study.shown_run))}, at {worst['time_s']:.2f} s.",
        [Picture(stills / f"worst-{view}.png", title, aspect) for view, title in titles.items()],
        columns=3,
    )
