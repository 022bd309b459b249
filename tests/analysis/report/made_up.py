"""Result folders with figures chosen by the test, so that the right findings are known."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy import stats

from analysis.report import save_pictures
from analysis.report.folder import ResultTables
from analysis.report.results import StudyResults
from codec.video.clip import Clip, VideoFormat

FPS = 10


def write_folder(path, sweep, result, *, replications=3, frames=12, scenario="", **manifest):
    """``result(*swept values, replication)`` gives the result columns of each run."""
    path.mkdir(parents=True, exist_ok=True)
    runs, points = [], []
    for point, values in enumerate(itertools.product(*sweep.values())):
        setting = dict(zip(sweep, values, strict=True))
        results = pd.DataFrame([_completed(result(*values, r)) for r in range(replications)])
        for replication, row in enumerate(results.to_dict("records")):
            runs.append(
                {"run": len(runs), "point": point, "replication": replication} | setting | row
            )
        points.append({"point": point} | setting | {"replications": replications} | _means(results))
    pd.DataFrame(runs).to_csv(path / "runs.csv", index=False)
    pd.DataFrame(points).to_csv(path / "points.csv", index=False)
    if "psnr" in runs[0]:
        rows = pd.concat(_frames(run, frames) for run in runs)
        rows.to_csv(path / "frames.csv", index=False)
    if scenario:
        (path / "scenario.yaml").write_text(f"seed: 1\n{scenario}")
    manifest = {"format": 1, "name": "made up", "swept": list(sweep)} | manifest
    (path / "manifest.json").write_text(json.dumps(manifest))
    for run in manifest.get("pictures", []):
        add_pictures(path, run, frames)
    return path


def read(path):
    return StudyResults(ResultTables.open(path))


def change_frames(path, **columns):
    pd.read_csv(path / "frames.csv").assign(**columns).to_csv(path / "frames.csv", index=False)
    return path


def _completed(result):
    if "psnr" not in result:
        return result
    video = {"wire_kbps": 400.0, "psnr_coded": 36.0, "psnr_min": result["psnr"] - 3}
    return video | {"clr": 0.01, "clr_high": 0.0, "clr_low": 0.02} | result


def _means(results):
    means = {}
    for column, values in results.items():
        if column == "theory":
            means[column] = values[0]
            continue
        half = np.nan
        if len(values) > 1:
            half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
        mean = values.mean()
        upper = 1e-5 if column.startswith("clr") and mean == 0 else mean + half
        means |= {column: mean, f"{column}_lower": max(mean - half, 0), f"{column}_upper": upper}
    return means


def _frames(run, frames):
    """Frame n loses n cells of low priority, and as many tenths of a decibel."""
    frame = np.arange(frames)
    return pd.DataFrame(
        {"run": run["run"], "flow": "video", "frame": frame, "time_s": frame / FPS}
        | {"cells_high": 20, "cells_low": 50 + frame, "lost_high": 0, "lost_low": frame}
        | {"psnr_coded": run["psnr_coded"], "psnr": run["psnr"] - frame / 10}
    )


def flat_clip(greys, width=48, height=32):
    format = VideoFormat(width, height, Fraction(FPS), "mono")
    return Clip.from_frames(format, [(np.full((height, width), g, np.uint8),) for g in greys])


def add_pictures(path, run, frames):
    """Source frame n is grey 10 n; received is 5 + 20 × run brighter; odd frames lose the base.

    In every run but the first, frame 4 leaks.
    """
    greys = 10 * np.arange(frames) % 200
    source, received = flat_clip(greys), flat_clip(greys + 5 + 20 * (run % 3))
    lost = (np.full((32, 48), 2 * (frame % 2), np.uint8) for frame in range(frames))
    leak = (np.full((4, 6), 255 * (frame == 4), np.uint8) for frame in range(frames))
    save_pictures(path, run, source, source, received, lost, frames - 1, leak if run else None)
