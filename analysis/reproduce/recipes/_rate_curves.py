"""Curves of quality against rate, as tables with a row for each point."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from analysis.plots import MARKERS
from analysis.reproduce.recipe import Sheet
from codec import CodedClip, Packing

LONG_PAYLOADS = Packing(payload_bytes=4096)
"""The papers have no packets, so their rates are matched by payloads whose headers hardly count.

They go with `rdoq: false`, as in the papers: `rdoq` would bend each frame to fill its payload.
"""


def stream_bits(coded: CodedClip) -> int:
    """The payloads, less the zeros that pad them."""
    return 8 * sum(max(len(payload.rstrip(b"\0")), 1) for payload in coded.payloads)


def quality_at(curve: pd.DataFrame, rates: Any, rate: str, quality: str = "psnr") -> Any:
    """Interpolated over the logarithm of the rate; not a number beyond the curve's ends."""
    curve = curve.sort_values(rate)
    return np.interp(np.log(rates), np.log(curve[rate]), curve[quality], np.nan, np.nan)


def lead_db(curve: pd.DataFrame, rival: pd.DataFrame, rate: str, quality: str = "psnr") -> float:
    """By how much a curve lies above its rival, on average over the rates that both reach."""
    low, high = max(curve[rate].min(), rival[rate].min()), min(curve[rate].max(), rival[rate].max())
    if low >= high:
        return np.nan
    rates = np.geomspace(low, high, 22)[1:-1]
    ours, theirs = (quality_at(points, rates, rate, quality) for points in (curve, rival))
    return float(np.mean(ours - theirs))


def claim_gain(
    sheet: Sheet, place: str, paper: str, name: str, gain_db: float, least_db: float, more: str = ""
) -> None:
    """A claim that holds from ``least_db`` up, unless the curves gave no gain to judge."""
    if np.isnan(gain_db):
        sheet.claim(place, paper, f"{name}: the curves do not reach a common rate")
    else:
        sheet.claim(place, paper, f"{name}: {gain_db:+.2f} dB{more}", gain_db >= least_db)


def draw_curves(
    sheet: Sheet, name: str, title: str, points: pd.DataFrame, columns: Sequence[str], unit: str
) -> None:
    """``columns`` names those that give the panel, the curve and the rate."""
    panel_of, curve_of, rate = columns
    groups = points.groupby(panel_of, sort=False)
    across = 3 if len(groups) % 3 == 0 else min(len(groups), 2)
    with sheet.figure(name, rows=ceil(len(groups) / across), columns=across, title=title) as panels:
        for panel, (heading, own) in zip(panels, groups, strict=False):
            curves = own.groupby(curve_of, sort=False)
            for marker, (label, curve) in zip(MARKERS, curves, strict=False):
                panel.plot(curve[rate], curve.psnr, marker=marker, label=label)
            panel.set(title=heading, xlabel=f"Rate ({unit})", ylabel="PSNR (dB)")
        for spare in panels[len(groups) :]:
            spare.set_axis_off()
