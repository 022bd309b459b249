"""Natsui et al., figure 6: vectors chosen by error, by error and rate, or by the full cost.

The paper codes one frame from the uncompressed frame before it. Here a few such pairs are pooled,
and the first of each is coded almost without loss. It leaves runs of 30 frames to future work.
"""

import numpy as np
import pandas as pd

from analysis.quality import PEAK, psnr
from analysis.rate_distortion import log_rate_ratios, measure_curve
from analysis.reproduce import schemes
from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.schemes import Comparison, Keys, percentages, verdict
from codec import Clip

CHOICES = {"least error": "error", "error + vector rate": "rate", "full cost": "rd"}
LEAST_ERROR, WITH_RATE, FULL_COST = CHOICES
STEPS = (10, 15, 23, 35, 53, 80)
FRAMES, PAIRS, FRAMES_IN_A_ROW = 150, 4, 30
PAPERS_SAVING_PERCENT = 10
ONE_LAYER = {"prediction": "picture", "layering": "single"}
PAPERS_CODER = {"filter": "dct8", "rdoq": False, "control": {"intra_ratio": 0.01}}
PAPERS_MOTION = {
    "block": 8,
    "precision": 2,
    "range": 16,
    "search": "full",
    "overlap": False,
    "intra": False,
}


def _pooled_pairs(clip: Clip, keys: Keys) -> pd.DataFrame:
    """The mean rates and the mean squared error of the second frames of some pairs."""
    frames = list(clip)
    starts = sorted(set(np.linspace(0, len(clip) - 2, PAIRS).astype(int)))
    pairs = [Clip.from_frames(clip.format, frames[start : start + 2]) for start in starts]
    points = pd.concat(measure_curve(pair, keys, STEPS, skip_first=True) for pair in pairs)
    points["mse"] = PEAK**2 / 10 ** (points.pop("psnr") / 10)
    pooled = points.groupby("step", as_index=False).mean()
    pooled["psnr"] = psnr(pooled.pop("mse"))
    return pooled


def _claim_saving(sheet: Sheet, place: str, paper: str, name: str, curves: Comparison) -> None:
    mean = -curves.excess(FULL_COST, LEAST_ERROR)
    each = -100 * np.expm1(log_rate_ratios(curves.curve(FULL_COST), curves.curve(LEAST_ERROR)))
    ours = f"{mean:.0f}% on average, {each.min():.0f}% to {each.max():.0f}% by PSNR"
    holds = verdict(mean >= PAPERS_SAVING_PERCENT, [mean])
    sheet.claim(place, paper, f"{name}: {'unknown' if holds is None else ours}", holds)


def _claims(sheet: Sheet, name: str, pairs: Comparison, in_a_row: Comparison) -> None:
    paper = "The full cost saves 10% to 50% of the rate of least-error vectors"
    _claim_saving(sheet, "Natsui, fig. 6", paper, name, pairs)
    _claim_saving(sheet, "Natsui, 6", "Left open: the saving over a run of frames", name, in_a_row)
    leads = [curves.excess(FULL_COST, WITH_RATE) for curves in (pairs, in_a_row)]
    sheet.claim(
        "Natsui, fig. 6",
        "The full cost also beats error plus vector rate",
        f"{name}: {percentages(leads[:1])} of rate; over a run of frames {percentages(leads[1:])}",
        verdict(leads[0] < 0, leads[:1]),
    )


def run(inputs: Inputs, sheet: Sheet) -> None:
    as_in_paper = {
        label: {**ONE_LAYER, **PAPERS_CODER, "motion": {**PAPERS_MOTION, "choice": choice}}
        for label, choice in CHOICES.items()
    }
    as_by_default = {label: {**ONE_LAYER, "motion": {"choice": c}} for label, c in CHOICES.items()}
    for name, clip in schemes.moving_clips(inputs, FRAMES):
        pairs = Comparison({label: _pooled_pairs(clip, k) for label, k in as_in_paper.items()})
        opening = Clip.from_frames(clip.format, list(clip)[:FRAMES_IN_A_ROW])
        in_a_row = Comparison.measure(opening, as_by_default, STEPS)
        panels = {
            "The paper's coder, pairs of frames": pairs,
            "prediction: picture, a run of frames": in_a_row,
        }
        schemes.publish(sheet, f"fig-6-{name}", f"Figure 6, {name}", panels)
        _claims(sheet, name, pairs, in_a_row)
