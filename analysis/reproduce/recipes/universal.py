"""Katto, 5.2.3: pictures of half and quarter size from the coarse bands of one stream."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.rate_distortion import measure_curve
from analysis.reproduce import schemes
from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.schemes import Comparison, percentages
from codec import BASE, Clip, SubbandCodec, as_shown, decode, encode

SIZES = {"half": 1, "quarter": 2}
LEVELS = {"band": 2, "picture": 3}
OWN, EMBEDDED = "a stream of its own", "the base of the full stream"


class _Case(NamedTuple):
    prediction: str
    size: str

    @property
    def small_levels(self) -> int:
        return LEVELS[self.prediction] - SIZES[self.size]

    @property
    def settings(self) -> SubbandCodec:
        """The base is just the bands that the small picture needs."""
        return SubbandCodec.model_validate(
            {
                "prediction": self.prediction,
                "levels": LEVELS[self.prediction],
                "leak": 1,
                "base_bands": 1 + 3 * self.small_levels,
                "resolution": self.size,
            }
        )


def _compare(clip: Clip, case: _Case) -> tuple[Comparison, float]:
    """Both curves, in cells' bits for each small pixel, and the base's share of the stream."""
    small, factor = as_shown(case.settings, clip), 2 ** SIZES[case.size]
    keys = case.settings.model_dump(exclude_unset=True)
    embedded = measure_curve(clip, keys, schemes.STEPS, skip_first=True, in_cells=True)
    share = float((embedded.base_bits / embedded.bits_per_pixel).median())
    enlargement = clip.format.width * clip.format.height / small.format.width / small.format.height
    rates = pd.DataFrame(
        {"step": embedded.step, "bits_per_pixel": embedded.base_bits * enlargement}
    )
    alone = {"prediction": case.prediction, "levels": case.small_levels, "layering": "single"}
    own = measure_curve(
        small, alone, [step / factor for step in schemes.STEPS], skip_first=True, in_cells=True
    )
    curves = {OWN: own[[*rates, "psnr"]], EMBEDDED: rates.assign(psnr=embedded.psnr)}
    return Comparison(curves), share


def _needs_base_alone(clip: Clip, case: _Case) -> bool:
    coded = encode(clip, case.settings)
    whole = decode(coded.setup, coded.payloads)
    base = decode(coded.setup, coded.payloads.select(coded.layer == BASE))
    return all(np.array_equal(*frames) for frames in zip(whole, base, strict=True))


def run(inputs: Inputs, sheet: Sheet) -> None:
    for name, clip in schemes.moving_clips(inputs, schemes.THESIS_FRAMES, schemes.THESIS_FPS):
        panels = {}
        for case in (_Case(prediction, size) for prediction in LEVELS for size in SIZES):
            heading = f"prediction: {case.prediction}, {case.size} size"
            panels[heading], share = _compare(clip, case)
            cost = percentages([panels[heading].excess(EMBEDDED, OWN)])
            sheet.claim(
                "Katto, 5.2.3",
                "The coarse bands alone give a smaller picture",
                f"{name}, {heading}: from {share:.0%} of the stream; {cost} against {OWN}",
                _needs_base_alone(clip, case),
            )
        schemes.publish(sheet, f"universal-{name}", f"Small pictures, {name}", panels, len(LEVELS))
