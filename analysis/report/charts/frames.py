"""Charts of single runs, frame by frame."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.plots.chart import Chart, Curves, Numbers, Picture, Scale, Series
from analysis.report import measures as m
from analysis.report.findings.outage import find_outage
from analysis.report.pictures import picture_folder, read_index
from analysis.report.results import StudyResults

_TIME = Scale("Time (s)")
_PSNR = Scale("Luma PSNR (dB)", least_span=2.0)
_MOST_STEPS = 150
"""Curves that share a plot are averaged down to this many values, or they hide one another."""
_MOST_CROSSES = 60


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
    """The PSNR of each compared run and, if they are different schemes, the rate that it took."""
    compared, quality, rates = study.compared, [], []
    runs = {row: run for row, run in study.compared_runs.items() if run in study.frames}
    outage = find_outage(study)
    longest = max(len(frames) for frames in study.frames.values())
    group = 1 if outage else -(-longest // _MOST_STEPS)
    for colour, (row, run) in enumerate(runs.items()):
        frames, label = study.frames[run], study.describe(row, [compared])
        time_s, kbps = _means(_column(frames, "time_s"), group), _layer_kbps(study, run).sum(axis=0)
        psnr = -10 * np.log10(_means(10 ** (-_column(frames, "psnr") / 10), group))
        quality.append(Series(label, time_s, psnr, "line", colour))
        rates.append(Series(label, time_s, _means(kbps, group), "line", colour))
    title = study.describe(study.row_of(study.shown_run), study.others(compared))
    spans = {study.terms("Cells lost"): outage} if outage else _warmup(study)
    panels = [Curves(_TIME, _PSNR, quality, title, spans=spans)]
    if not compared.is_numeric and not all(np.array_equal(rates[0].y, rate.y) for rate in rates):
        panels.append(Curves(_TIME, m.RATE.scale, rates))
    return Chart(
        "psnr-vs-time-compared",
        f"Received PSNR {'and rate ' * (len(panels) > 1)}against time, by {compared.name}",
        f"All from {study.describe_compared_runs()}."
        + f" Each value stands for {group} frames." * (group > 1),
        panels,
    )


def _means(values: Numbers, group: int) -> Numbers:
    starts = np.arange(0, len(values), group)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def _warmup(study: StudyResults) -> dict[str, tuple[float, float]]:
    warmup_s = study.warmup_s(study.row_of(study.shown_run))
    return {"Warm-up": (0.0, warmup_s)} if warmup_s else {}


def _layer_kbps(study: StudyResults, run: int) -> Numbers:
    """Each frame's wire rate, in a row for each priority."""
    frames = study.frames[run]
    bits = m.wire_bits(frames)
    if len(frames) > 1:
        return bits / 1e3 / float(np.diff(_column(frames, "time_s")).mean())
    return bits * float(study.run(run)["wire_kbps"]) / (bits.sum() or 1)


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
    if 0 < hit.sum() <= _MOST_CROSSES:
        quality.append(Series("Frame with loss", time_s[hit], psnr[hit], "crosses", None))
    panels = [Curves(_TIME, _PSNR, quality, _setting(study), spans=_warmup(study))]
    note = "Nothing was lost."
    if hit.any():
        lost = Scale(study.terms("Cells lost"), from_zero=True, whole=True, least_span=1)
        counts = frames[["lost_high", "lost_low"]].to_numpy(float).T
        panels.append(Curves(_TIME, lost, _layers(study, frames, counts)))
        note = study.terms("The lower panel counts the cells lost, late ones included.")
    caption = f"{m.sentence_case(study.describe_run(study.shown_run))}. {note}"
    return Chart("psnr-vs-time", "PSNR against time", caption, panels)


def _layers(study: StudyResults, frames: pd.DataFrame, amounts: Numbers) -> list[Series]:
    """An amount for each priority, the low stacked on the high."""
    time_s, (high, low) = _column(frames, "time_s"), amounts
    layers = [Series(study.terms("CLP=0"), time_s, high, "area", 0)]
    if frames["cells_low"].any():
        layers.append(Series(study.terms("CLP=1"), time_s, high + low, "area", 1, lower=high))
    return layers


def _rate_in_time(study: StudyResults, frames: pd.DataFrame) -> Chart:
    mean_kbps = float(study.run(study.shown_run)["wire_kbps"])
    layers = _layers(study, frames, _layer_kbps(study, study.shown_run))
    mean = {f"mean {m.number(mean_kbps)}": mean_kbps}
    return Chart(
        "rate-vs-time",
        "Rate of each layer against time",
        f"{m.sentence_case(study.describe_run(study.shown_run))}. Headers and padding count. "
        "The low priority is stacked on the high.",
        [Curves(_TIME, m.RATE.scale, layers, _setting(study), mean, _warmup(study))],
    )


def _worst_frame(study: StudyResults, frames: pd.DataFrame) -> Iterator[Chart]:
    index = read_index(study.folder.path, study.shown_run)
    stills = picture_folder(study.folder.path, study.shown_run)
    if index is None or not (stills / "worst-received.png").is_file():
        return
    worst = frames[frames["frame"] == index.worst_frame].iloc[0]
    titles = {
        "source": f"Source, frame {index.worst_frame}",
        "coded": f"Coded, {worst['psnr_coded']:.1f} dB",
        "received": f"Received, {worst['psnr']:.1f} dB",
    }
    files = {title: stills / f"worst-{view}.png" for view, title in titles.items()}
    aspect = index.height / index.width
    panels = [Picture(file, title, aspect) for title, file in files.items() if file.is_file()]
    yield Chart(
        "worst-frame",
        f"The worst damage in run {study.shown_run}",
        f"{m.sentence_case(study.describe_run(study.shown_run))}, at {worst['time_s']:.2f} s.",
        panels,
        columns=len(panels),
    )
