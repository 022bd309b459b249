"""Katto, figures 5.6 and 5.7: each band's power and correlation, and what a leak costs."""

import numpy as np
import pandas as pd

from analysis.plots.style import INK
from analysis.reproduce import schemes
from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.schemes import Comparison, Keys, percentages, verdict
from codec import Clip, SubbandCodec
from codec.transforms import TransformSettings

LEVELS_SHOWN = 3
LEAKS = (1.0, 0.9, 0.8, 0.7, 0.0)
OWN_LEAKS = "each band's correlation"
CODERS: dict[str, Keys] = {
    "The thesis's coder": schemes.THESIS_CODER,
    "prediction: picture": {"prediction": "picture"},
}
SMALL_COST_PERCENT = 15


def _decimal(correlation: float) -> str:
    return "unknown" if np.isnan(correlation) else f"{correlation:.2f}"


def _draw_bands(sheet: Sheet, name: str, bands: pd.DataFrame) -> None:
    """As the thesis draws it: each band in its place in the plane of frequencies."""
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    title = f"Figure 5.6, {name}: power (grey levels²) and, below it, frame-to-frame correlation"
    with sheet.figure(f"fig-5-6-{name}", title=title, height_in=5.2) as (panel,):
        for band, power, correlation in bands.itertuples():
            side = 0.5 / 2 ** int(band[2])
            left, top = (side * (letter == "H") for letter in band[:2])
            shade = colormaps["Blues"](0.5 * max(np.nan_to_num(correlation), 0))
            panel.add_patch(Rectangle((left, top), side, side, facecolor=shade, edgecolor=INK))
            text = f"{band}\n{power:.{int(power < 10)}f}\n{_decimal(correlation)}"
            panel.text(left + side / 2, top + side / 2, text, ha="center", va="center", size=8)
        panel.set(xlim=(0, 0.5), ylim=(0.5, 0), xlabel="Horizontal frequency (cycles/pixel)")
        panel.set_ylabel("Vertical frequency (cycles/pixel)")
        panel.grid(visible=False)


def _figure_5_6(sheet: Sheet, name: str, clip: Clip) -> None:
    bands = schemes.band_statistics(clip, TransformSettings(filter="sskf53", levels=LEVELS_SHOWN))
    sheet.table(f"fig-5-6-{name}", bands.reset_index())
    _draw_bands(sheet, name, bands)
    lowest, others = bands.correlation.iloc[0], bands.correlation.iloc[1:]
    sheet.claim(
        "Katto, fig. 5.6",
        "The lowest band's frames are highly correlated: 0.93 and 0.95",
        f"{name}: {_decimal(lowest)}",
        verdict(lowest >= 0.9, [lowest]),
    )
    sheet.claim(
        "Katto, fig. 5.6",
        "Every other band's are less so: 0.09 to 0.80",
        f"{name}: {_decimal(others.min())} to {_decimal(others.max())}",
        verdict(others.max() < lowest, [lowest, others.max()]),
    )


def _compare_leaks(clip: Clip, coder: Keys) -> Comparison:
    settings = SubbandCodec.model_validate(coder)
    own = schemes.correlations_as_leaks(clip, settings, settings.base_band_count())
    leaks = {f"leak {leak:g}": leak for leak in LEAKS} | {OWN_LEAKS: own}
    return Comparison.measure(clip, {name: {**coder, "leak": leak} for name, leak in leaks.items()})


def _figure_5_7(sheet: Sheet, name: str, clip: Clip) -> None:
    panels = {heading: _compare_leaks(clip, coder) for heading, coder in CODERS.items()}
    schemes.publish(sheet, f"fig-5-7-{name}", f"Figure 5.7, {name}", panels)
    for heading, comparison in panels.items():
        costs = [comparison.excess(f"leak {leak}", "leak 1") for leak in (0.9, 0.8)]
        sheet.claim(
            "Katto, fig. 5.7",
            "A leak of 0.9 or 0.8 costs little compression",
            f"{name}, {heading.lower()}: {percentages(costs)} of rate",
            verdict(max(costs) <= SMALL_COST_PERCENT, costs),
        )
    cost = panels["The thesis's coder"].excess(OWN_LEAKS, "leak 1")
    sheet.claim(
        "Katto, 5.3.2",
        "A band compresses best with its correlation as its leak",
        f"{name}: {percentages([cost])} of rate against leak 1",
        verdict(cost <= 0, [cost]),
    )


def run(inputs: Inputs, sheet: Sheet) -> None:
    for name, clip in schemes.moving_clips(inputs, schemes.THESIS_FRAMES, schemes.THESIS_FPS):
        _figure_5_6(sheet, name, clip)
        _figure_5_7(sheet, name, clip)
