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
    claim_gain,
    draw_curves,
    lead_db,
    stream_bits,
)
from analysis.reproduce.schemes import moving_clips
from codec import Clip, SubbandCodec, VideoFormat, decode, encode
from codec.transforms import make_transform
from codec.video.vision import visual_weight

FRAMES, FPS, STEPS, OBLIQUE = 10, 10, (6, 12, 24, 48), (1, 1.25, 1.5, 2)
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
    return SubbandCodec.model_validate(fixed | {"rdoq": False} | keys)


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


def _weighting_claims(sheet: Sheet, name: str, every: pd.DataFrame, finest: pd.DataFrame) -> None:
    """``every`` holds the effects of `oblique`, which acts on every level alike."""
    gain, place = "oriented_snr_same_rate", "Ishikawa, 3.3"
    best = every[every.oblique > 1].sort_values(gain, ascending=False).iloc[0]
    paper = "Coarser oblique wedges should look better at equal rate"
    more = f" weighted, {best.psnr_same_rate:+.2f} dB plain, at best (`oblique: {best.oblique:g}`)"
    claim_gain(sheet, place, paper, name, best[gain], WORTHWHILE_DB, more)
    oblique, axial = finest[gain]
    paper, least_db = "The same, at the finest level only", max(axial, 0) + WORTHWHILE_DB
    more = f" weighted; {axial:+.2f} dB for the axial wedges"
    claim_gain(sheet, place, paper, name, oblique, least_db, more)


def _finest_level(name: str, clip: Clip, even: pd.DataFrame) -> pd.DataFrame:
    """Twice the step at the finest level alone, where the eye's acuity matters.

    Any coarsening there pays in weighted error, so the axial wedges serve as a control.
    """
    return pd.DataFrame(
        {"picture": name, "wedges": kind}
        | _effect(_curve(clip, weights={f"D1W{wedge}": 1 / 2**2 for wedge in wedges}), even)
        for kind, wedges in FINEST_WEDGES.items()
    )


def run(inputs: Inputs, sheet: Sheet) -> None:
    stills, clips = inputs.load_stills(), {}
    _transform_claims(sheet, next(iter(stills.values())))
    for name, plane in stills.items():
        format = VideoFormat(plane.shape[1], plane.shape[0], Fraction(1), "mono")
        clips[name] = Clip.from_frames(format, [(plane,)])
    clips |= {f"{name} (video)": clip for name, clip in moving_clips(inputs, FRAMES, FPS)}
    tables, effects, finest = [], {}, {}
    for name, clip in clips.items():
        curves = {oblique: _curve(clip, oblique=oblique) for oblique in OBLIQUE}
        own = [{"picture": name, "oblique": k, **_effect(curves[k], curves[1])} for k in OBLIQUE]
        effects[name], finest[name] = pd.DataFrame(own), _finest_level(name, clip, curves[1])
        _weighting_claims(sheet, name, effects[name], finest[name])
        pyramid = _curve(clip, decomposition="pyramid")
        if np.isfinite(lead := lead_db(curves[1], pyramid, "bits_per_pixel")):
            sheet.claim("Ishikawa", f"No comparison with a {PYRAMID}", f"{name}: {lead:+.2f} dB")
        labelled = {PYRAMID: pyramid} | {f"wedges, oblique {k:g}": curves[k] for k in OBLIQUE}
        tables += [curve.assign(picture=name, coder=label) for label, curve in labelled.items()]
    sheet.table("finest-level", pd.concat(finest.values()))
    _draw_effects(sheet, sheet.table("oblique-weighting", pd.concat(effects.values())))
    points, columns = pd.concat(tables), ("picture", "coder", "bits_per_pixel")
    sheet.table("rate-distortion", points[[*columns, "step", *MEASURES]])
    draw_curves(sheet, "rate-distortion", "Wedges against a pyramid", points, columns, "bit/pixel")
