"""Ishikawa and Watanabe: what coarser steps for the oblique wedges save, and what they cost.

The paper proposes them and measures nothing. Stills are coded as one frame, clips with prediction.
"""

from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.plots import MARKERS
from analysis.quality import psnr
from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.recipes._rate_curves import (
    LONG_PAYLOADS,
    draw_curves,
    lead_db,
    slow_clips,
    stream_bits,
)
from codec import Clip, SubbandCodec, VideoFormat, decode, encode
from codec.transforms import make_transform
from codec.video.vision import visual_weight

FRAMES, STEPS, OBLIQUE = 10, (6, 12, 24, 48), (1, 1.25, 1.5, 2)
PYRAMID = "separable pyramid"
DIAGONAL_ACUITY = 0.78
"""The share of its bandwidth that the eye keeps at 45°, as in Daly's model."""
WORTHWHILE_DB = 0.1
FINEST_WEDGES = {"oblique": (1, 2, 5, 6), "axial": (0, 3, 4, 7)}
MEASURES = {"psnr": "plain", "oriented_snr": "orientation-weighted"}


def oriented_mse(error: NDArray[np.float64]) -> float:
    """The error as the eye weighs it, with each frequency raised as it turns to a diagonal."""
    down, along = np.meshgrid(*map(np.fft.fftfreq, error.shape), indexing="ij")
    acuity = 1 - (1 - DIAGONAL_ACUITY) * np.sin(2 * np.arctan2(down, along)) ** 2
    power = np.abs(np.fft.fft2(error, norm="ortho")) ** 2
    return float(np.mean(power * visual_weight(down / acuity, along / acuity)))


def _settings(**keys: Any) -> SubbandCodec:
    fixed = {"prediction": "picture", "layering": "single", "decomposition": "directional"}
    return SubbandCodec.model_validate(fixed | keys)


def _curve(clip: Clip, **keys: Any) -> pd.DataFrame:
    points = []
    for step in STEPS:
        coded = encode(
            clip, _settings(control={"kind": "step", "step": step}, **keys), LONG_PAYLOADS
        )
        pairs = zip(clip, decode(coded.setup, coded.payloads), strict=True)
        errors = [oriented_mse(np.subtract(a[0], b[0], dtype=float)) for a, b in pairs]
        rate = stream_bits(coded) / (len(clip) * clip.format.width * clip.format.height)
        points.append((step, rate, float(psnr(coded.mse.mean())), float(psnr(np.mean(errors)))))
    return pd.DataFrame(points, columns=["step", "bits_per_pixel", *MEASURES])


def _effect(curve: pd.DataFrame, even: pd.DataFrame) -> dict[str, float]:
    """Against even steps: at the same step for the other bands, and at the same rate."""
    effect = {"rate_saved_percent": 100 * (1 - curve.bits_per_pixel / even.bits_per_pixel).mean()}
    for measure in MEASURES:
        effect[f"{measure}_same_step"] = (curve[measure] - even[measure]).mean()
        effect[f"{measure}_same_rate"] = lead_db(curve, even, "bits_per_pixel", measure)
    return effect


def _draw_effects(sheet: Sheet, effects: pd.DataFrame) -> None:
    headings = {"rate_saved_percent": ("At the same step", "Rate saved (%)")}
    for measure, kind in MEASURES.items():
        headings[f"{measure}_same_rate"] = ("At the same rate", f"Gain in {kind} SNR (dB)")
    with sheet.figure("oblique-weighting", columns=3, title="Coarser oblique wedges") as panels:
        for panel, (column, (title, label)) in zip(panels, headings.items(), strict=True):
            for number, (name, own) in enumerate(effects.groupby("picture", sort=False)):
                panel.plot(
                    own.oblique, own[column], marker=MARKERS[number % len(MARKERS)], label=name
                )
            panel.set(title=title, xlabel="Setting of oblique", ylabel=label)


def _transform_claims(sheet: Sheet, plane: NDArray[np.uint8]) -> None:
    transform = make_transform(_settings(), plane.shape)
    bands = transform.forward(plane.astype(float))
    error = np.abs(transform.inverse(bands) - plane).max()
    ours = f"the largest error is {error:.0e}"
    sheet.claim("Ishikawa, 3.2", "The bank reconstructs perfectly", ours, error < 1e-9)
    redundancy = sum(band.size for band in bands) / plane.size
    ours, holds = f"{redundancy:.3f} with 3 levels", abs(redundancy - 4 / 3) < 0.02
    sheet.claim("Ishikawa, 3.1", "There are 4/3 coefficients a pixel", ours, holds)


def _weighting_claim(sheet: Sheet, name: str, effects: pd.DataFrame) -> None:
    best = (
        effects[effects.oblique > 1].sort_values("oriented_snr_same_rate", ascending=False).iloc[0]
    )
    ours = (
        f"{name}: at best (`oblique: {best.oblique:g}`) {best.rate_saved_percent:.0f}% fewer bits; "
        f"at equal rate {best.oriented_snr_same_rate:+.2f} dB weighted, "
        f"{best.psnr_same_rate:+.2f} dB plain"
    )
    paper = "Coarser oblique wedges should code better to the eye"
    sheet.claim("Ishikawa, 3.3", paper, ours, best.oriented_snr_same_rate > WORTHWHILE_DB)


def _finest_level(name: str, clip: Clip, even: pd.DataFrame) -> list[dict[str, Any]]:
    """Twice the step at the finest level alone, where the eye's acuity matters.

    Any coarsening there pays in weighted error, so the axial wedges serve as a control.
    """
    return [
        {"picture": name, "wedges": kind}
        | _effect(_curve(clip, weights={f"D1W{wedge}": 1 / 2**2 for wedge in wedges}), even)
        for kind, wedges in FINEST_WEDGES.items()
    ]


def run(inputs: Inputs, sheet: Sheet) -> None:
    stills, clips = inputs.load_stills(), {}
    _transform_claims(sheet, next(iter(stills.values())))
    for name, plane in stills.items():
        format = VideoFormat(plane.shape[1], plane.shape[0], Fraction(1), "mono")
        clips[name] = Clip.from_frames(format, [(plane,)])
    clips |= {f"{name} (video)": clip for name, clip in slow_clips(inputs, FRAMES).items()}
    tables, rows, finest = [], [], []
    for name, clip in clips.items():
        curves = {oblique: _curve(clip, oblique=oblique) for oblique in OBLIQUE}
        own = [{"picture": name, "oblique": k, **_effect(curves[k], curves[1])} for k in OBLIQUE]
        _weighting_claim(sheet, name, pd.DataFrame(own))
        pyramid = _curve(clip, decomposition="pyramid")
        ours = f"{name}: {lead_db(curves[1], pyramid, 'bits_per_pixel'):+.2f} dB at equal rate"
        sheet.claim("Ishikawa", f"No comparison with a {PYRAMID}", ours)
        labelled = {PYRAMID: pyramid} | {f"wedges, oblique {k:g}": curves[k] for k in OBLIQUE}
        tables += [curve.assign(picture=name, coder=label) for label, curve in labelled.items()]
        rows += own
        finest += _finest_level(name, clip, curves[1])
        oblique, axial = (row["oriented_snr_same_rate"] for row in finest[-2:])
        ours = f"{name}: {oblique:+.2f} dB weighted at equal rate; axial wedges {axial:+.2f} dB"
        paper = "The same, with twice the step at the finest level only"
        sheet.claim("Ishikawa, 3.3", paper, ours, oblique > max(axial, 0) + WORTHWHILE_DB)
    sheet.table("finest-level", finest)
    _draw_effects(sheet, sheet.table("oblique-weighting", rows))
    points, columns = pd.concat(tables), ("picture", "coder", "bits_per_pixel")
    sheet.table("rate-distortion", points[[*columns, "step", *MEASURES]])
    draw_curves(sheet, "rate-distortion", "Wedges against a pyramid", points, columns, "bit/pixel")
