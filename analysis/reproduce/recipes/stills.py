"""Katto, figures 3.15 to 3.18, 4.14 and 4.15: rate against distortion on still pictures.

Each point is one frame from the subband coder, at a fixed step, counted in real bytes.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.banks import coding_gain, measured
from analysis.plots import COLOURS, MARKERS
from analysis.rate_distortion import measure_curve
from analysis.reproduce.recipe import Inputs, Sheet
from codec import Clip, VideoFormat

STEPS = (4, 8, 16, 32, 64, 128)
COMPARED_AT_BITS = 1.0
PLOTTED_BITS = 2.0


class _Panel(NamedTuple):
    filters: tuple[str, ...]
    keys: dict[str, Any]


_BANKS = ("cqf16", "sskf53", "quincunx")
PANELS = {
    "1 level": _Panel(_BANKS, {"levels": 1}),
    "2 levels": _Panel(_BANKS, {"levels": 2}),
    "2 levels, full": _Panel(_BANKS, {"levels": 2, "decomposition": "full"}),
    "3 levels": _Panel((*_BANKS, "katto88"), {"levels": 3}),
    "DCT alone": _Panel(("dct8", "dct16"), {}),
    "1 level, DCT of all": _Panel(_BANKS[:2], {"levels": 1, "dct": "all"}),
    "1 level, DCT of the lowest": _Panel(_BANKS[:2], {"levels": 1, "dct": "low"}),
}
_FILTERS = list(dict.fromkeys(name for panel in PANELS.values() for name in panel.filters))


def _curve(plane: NDArray[np.uint8], keys: dict[str, Any]) -> pd.DataFrame:
    """Points from the coarsest step to the finest."""
    format = VideoFormat(plane.shape[1], plane.shape[0], Fraction(1), "mono")
    clip, fixed = Clip.from_frames(format, [(plane,)]), {"dct": "none", "layering": "single"}
    return measure_curve(clip, fixed | keys, reversed(STEPS))[["step", "bits_per_pixel", "psnr"]]


def _measure(still: str, plane: NDArray[np.uint8]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every scheme's curve; and its PSNR at the compared rate, beside its coding gain."""
    source, curves, summary = measured([plane], still), [], []
    for heading, panel in PANELS.items():
        for name in panel.filters:
            case = {"still": still, "scheme": heading, "filter": name}
            curve = _curve(plane, panel.keys | {"filter": name})
            curves.append(curve.assign(**case)[[*case, *curve]])
            at_rate = np.interp(COMPARED_AT_BITS, curve.bits_per_pixel, curve.psnr, np.nan, np.nan)
            gain = coding_gain(name, source, norms="exact", **panel.keys)
            summary.append(case | {"psnr_at_1_bit": at_rate, "gain_db": gain.db})
    return pd.concat(curves), pd.DataFrame(summary)


def _draw(sheet: Sheet, still: str, curves: pd.DataFrame, summary: pd.DataFrame) -> None:
    shown = curves[curves.bits_per_pixel <= PLOTTED_BITS]
    shown = curves if shown.empty else shown
    with sheet.figure(f"rate-distortion-{still}", rows=3, columns=3, title=still) as panels:
        for index, name in enumerate(_FILTERS):
            look: dict[str, Any] = {"color": COLOURS[index], "marker": MARKERS[index]}
            for panel, heading in zip(panels, PANELS, strict=False):
                curve = curves[(curves.scheme == heading) & (curves["filter"] == name)]
                panel.plot(curve.bits_per_pixel, curve.psnr, label=name, **look)
            points = summary[summary["filter"] == name]
            panels[-2].plot(points.gain_db, points.psnr_at_1_bit, linestyle="", **look)
        for panel, heading in zip(panels, PANELS, strict=False):
            panel.set(title=heading, xlabel="Rate (bit/pixel)", ylabel="PSNR (dB)")
            panel.set_xlim(0, max(PLOTTED_BITS, shown.bits_per_pixel.max()))
            panel.set_ylim(shown.psnr.min() - 1, shown.psnr.max() + 1)
        panels[-2].set(title="Against theory", xlabel="Coding gain (dB)")
        panels[-2].set_ylabel("PSNR at 1 bit/pixel (dB)")
        panels[-1].set_axis_off()


def _claims(sheet: Sheet, still: str, summary: pd.DataFrame) -> None:
    quality = summary.set_index(["filter", "scheme"]).psnr_at_1_bit
    if quality.drop("1 level", level="scheme").isna().any():
        ours = f"{still}: the curves do not reach 1 bit/pixel"
        sheet.claim("Katto, 3.3.3", "Coded pictures follow the theory", ours)
        return
    rank = summary.psnr_at_1_bit.corr(summary.gain_db, method="spearman")
    ours = f"{still}: rank correlation of PSNR and gain {rank:.2f}"
    sheet.claim("Katto, 3.3.3", "Coded pictures follow the theory", ours, rank > 0.7)
    leads = {
        ("3.3.3", "For SSKF the pyramid beats the full decomposition"): (
            quality["sskf53", "2 levels"] - quality["sskf53", "2 levels, full"]
        ),
        ("fig. 4.14", "The 8×8 bank beats SSKF(5×3)"): (
            quality["katto88", "3 levels"] - quality["sskf53", "3 levels"]
        ),
        ("fig. 4.14", "The 8×8 bank beats CQF(16)"): (
            quality["katto88", "3 levels"] - quality["cqf16", "3 levels"]
        ),
    }
    for (place, paper), lead in leads.items():
        sheet.claim(f"Katto, {place}", paper, f"{still}: {lead:+.2f} dB at 1 bit/pixel", lead > 0)


def run(inputs: Inputs, sheet: Sheet) -> None:
    results = {still: _measure(still, plane) for still, plane in inputs.load_stills().items()}
    for still, (curves, summary) in results.items():
        _draw(sheet, still, curves, summary)
        _claims(sheet, still, summary)
    sheet.table("rate-distortion", pd.concat(curves for curves, _ in results.values()))
    sheet.table("against-theory", pd.concat(summary for _, summary in results.values()))
