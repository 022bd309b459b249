"""Curves of rate against quality, and how much more rate one coder takes than another."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import PchipInterpolator

from analysis.quality import psnr
from codec import BASE, Clip, Packing, SubbandCodec, encode

Curve = tuple[ArrayLike, ArrayLike]
"""The rates of some points, in any unit, and their PSNR."""

_LONG_PAYLOADS = Packing(payload_bytes=256)
_QUALITIES_COMPARED = 61


def measure_curve(
    clip: Clip,
    keys: Mapping[str, Any],
    steps: Iterable[float],
    *,
    skip_first: bool = False,
    in_cells: bool = False,
) -> pd.DataFrame:
    """Code a clip with these ``codec:`` keys at each step, and measure rate and luma PSNR.

    The rates are real bytes, of long payloads less their padding, which tell of the coder alone.
    With ``in_cells`` they are whole cells' payloads. Of ``bits_per_pixel``, ``vector_bits`` are the
    vectors', and ``base_bits`` travel in the base, whose last payload the enhancement may top up.
    """
    first_frame = int(skip_first)
    pixels = clip.format.width * clip.format.height * (len(clip) - first_frame)
    seconds, points = len(clip) / float(clip.format.fps), []
    for step in steps:
        control = {**keys.get("control", {}), "kind": "step", "step": step}
        settings = SubbandCodec.model_validate({**keys, "control": control})
        coded = encode(clip, settings, Packing() if in_cells else _LONG_PAYLOADS)
        bits = 8 * np.array([len(p if in_cells else p.rstrip(b"\0")) for p in coded.payloads])
        bits[coded.frame < first_frame] = 0
        points.append(
            {
                "step": step,
                "bits_per_pixel": bits.sum() / pixels,
                "base_bits": bits[coded.layer == BASE].sum() / pixels,
                "vector_bits": 1000 * coded.chosen["vector_kbps"] * seconds / pixels,
                "psnr": float(psnr(coded.mse[first_frame:].mean())),
            }
        )
    return pd.DataFrame(points)


def log_rate_ratios(
    curve: Curve, anchor: Curve, between_db: tuple[float, float] = (-np.inf, np.inf)
) -> NDArray[np.float64]:
    """ln(rate / anchor's rate) at even steps of the PSNR that both reach; NaN if there is none."""
    fronts = [_front(*points) for points in (curve, anchor)]
    low = max(between_db[0], *(db.min(initial=np.inf) for db, _ in fronts))
    high = min(between_db[1], *(db.max(initial=-np.inf) for db, _ in fronts))
    if low >= high:
        return np.full(_QUALITIES_COMPARED, np.nan)
    qualities = np.linspace(low, high, _QUALITIES_COMPARED)
    own, anchors = (PchipInterpolator(*front)(qualities) for front in fronts)
    return own - anchors


def bjontegaard_percent(
    curve: Curve, anchor: Curve, between_db: tuple[float, float] = (-np.inf, np.inf)
) -> float:
    """How much more rate than the anchor a coder takes for the same PSNR (Bjøntegaard 2001)."""
    ratios = log_rate_ratios(curve, anchor, between_db)
    return float(100 * np.expm1(np.trapezoid(ratios) / (len(ratios) - 1)))


def _front(rates: ArrayLike, psnrs: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The PSNR and log rate of each point that beats all cheaper ones."""
    points = np.array([rates, psnrs], float)
    rate, db = points[:, np.lexsort((-points[1], points[0]))][:, np.sum(points[0] <= 0) :]
    better = db > np.maximum.accumulate(np.r_[-np.inf, db[:-1]])[: len(db)]
    return db[better], np.log(rate[better])
