"""Takagi et al., figures 4 and 6 and table 3: padding of boundary blocks, and partitioned blocks.

Figure 4 frees a square in the corner of every block of a picture, and pads it in six ways.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.quality import psnr
from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.recipes._rate_curves import claim_gain, draw_curves, lead_db, quality_at
from codec.inspection import FIRST_L, PARTITIONS, SIDE, WHOLE, Shapes, survey_shapes

PADDING_STEPS, PARTITION_STEPS = (160, 80, 40, 20, 10, 5, 2.5), (80, 40, 20, 10, 5)
TABLE_STEPS = (20, 40, 80)
FREE_SIDES = (1, 4, 7)
MOST_BLOCKS = 1024
"""Figure 4 takes a sample of a large picture."""
PLOTTED_BITS = 2.2

LOWPASS, ESTIMATED = "low-pass extrapolation", "optimal, β estimated"
PADDINGS = {
    "zero": Shapes(padding="zero", partitions=False),
    "mean": Shapes(padding="mean", partitions=False),
    LOWPASS: Shapes(padding="lowpass", partitions=False),
    "optimal, β = 0.01": Shapes(beta=0.01, partitions=False),
    "optimal, β = 1": Shapes(beta=1, partitions=False),
    ESTIMATED: Shapes(partitions=False),
}
PLAIN, SPLIT = "8×8 DCT", "12 partitions"
CODERS = {PLAIN: Shapes(partitions=False), SPLIT: Shapes()}
PADDED = [number for number, shapes in enumerate(PARTITIONS, 1) if FIRST_L <= shapes[0] < WHOLE]


def _sample_of_blocks(picture: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Blocks at even intervals, side by side."""
    picture = np.pad(picture, [(0, -length % SIDE) for length in picture.shape], "edge")
    grid = picture.reshape(-1, SIDE, picture.shape[1] // SIDE, SIDE)
    blocks = grid.swapaxes(1, 2).reshape(-1, SIDE, SIDE)
    return np.hstack(list(blocks[:: -(-len(blocks) // MOST_BLOCKS)]))


def _padding_curves(picture: NDArray[np.uint8]) -> pd.DataFrame:
    strip, rows = _sample_of_blocks(picture), []
    for side in FREE_SIDES:
        inside = np.minimum(*np.indices(strip.shape) % SIDE) < SIDE - side
        for name, shapes in PADDINGS.items():
            for step in PADDING_STEPS:
                bits, mse, _ = survey_shapes(strip, shapes, step, inside)
                rates = {
                    "bits_per_pixel": bits / strip.size,
                    "per_object_pixel": bits / inside.sum(),
                }
                case = {"free": side**2, "padding": name, "step": step}
                rows.append(case | rates | {"psnr": float(psnr(mse))})
    return pd.DataFrame(rows)


def _padding_claims(sheet: Sheet, still: str, points: pd.DataFrame) -> None:
    def gain_db(free: int, rate: str) -> float:
        own = points[points.free == free]
        best, plain = (quality_at(own[own.padding == way], 1, rate) for way in (ESTIMATED, LOWPASS))
        return float(best - plain)

    for free in (side**2 for side in FREE_SIDES):
        gain, strict = gain_db(free, "bits_per_pixel"), gain_db(free, "per_object_pixel")
        size, least_db = ("4–5 dB", 4) if free > 1 else ("hardly a gain", 0)
        paper = f"{free} of 64 pixels free: {size} over low-pass at 1 bit/pixel"
        more = "" if np.isnan(strict) else f"; {strict:+.2f} dB at 1 bit a pixel of the object"
        claim_gain(sheet, "Takagi, fig. 4", paper, still, gain, least_db, more)


def _partition_curves(still: str, picture: NDArray[np.uint8]) -> list[dict[str, Any]]:
    rows = []
    for coder, shapes in CODERS.items():
        for step in PARTITION_STEPS:
            bits, mse, chosen = survey_shapes(picture, shapes, step)
            point = {"bits_per_pixel": bits / picture.size, "psnr": float(psnr(mse))}
            counts = {str(number): count for number, count in enumerate(chosen, 1)}
            rows.append({"still": still, "coder": coder, "step": step} | point | counts)
    return rows


def _partition_claims(sheet: Sheet, still: str, points: pd.DataFrame) -> None:
    split, plain = (points[points.coder == coder] for coder in (SPLIT, PLAIN))
    tabled = split[split.step.isin(TABLE_STEPS)]
    gain = lead_db(tabled, plain, "bits_per_pixel")
    claim_gain(sheet, "Takagi, fig. 6", "Partitions gain 0.5–0.6 dB", still, gain, 0.5)
    counts = tabled.filter(regex=r"^\d+$").sum().set_axis(range(1, len(PARTITIONS) + 1))
    padded, whole = counts[PADDED].sum() / counts.sum(), counts.iloc[-1] / counts.sum()
    paper = "13–20% of the blocks take a padded shape, and 38–65% stay whole"
    ours = f"{still}: {padded:.0%} and {whole:.0%}"
    sheet.claim("Takagi, table 3", paper, ours, 0.13 <= padded <= 0.2 and 0.38 <= whole <= 0.65)


def run(inputs: Inputs, sheet: Sheet) -> None:
    paddings, partitions = {}, []
    for still, picture in inputs.load_stills().items():
        paddings[still] = points = _padding_curves(picture)
        shown = points[points.bits_per_pixel <= PLOTTED_BITS]
        shown = shown.assign(panel=[f"{free} of 64 pixels free" for free in shown.free])
        columns = ("panel", "padding", "bits_per_pixel")
        draw_curves(sheet, f"figure-4-{still}", still, shown, columns, "bit/pixel of the block")
        _padding_claims(sheet, still, points)
        partitions.append(pd.DataFrame(_partition_curves(still, picture)))
        _partition_claims(sheet, still, partitions[-1])
    sheet.table("figure-4", pd.concat(paddings, names=["still"]).reset_index(level=0))
    points, columns = pd.concat(partitions), ("still", "coder", "bits_per_pixel")
    sheet.table("figure-6", points[[*columns, "step", "psnr"]])
    draw_curves(sheet, "figure-6", "Intra pictures at fixed steps", points, columns, "bit/pixel")
    tabled = points[(points.coder == SPLIT) & points.step.isin(TABLE_STEPS)]
    sheet.table("table-3", tabled.drop(columns="coder"))
