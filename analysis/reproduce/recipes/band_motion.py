"""Katto, figure 5.8: five ways to compensate motion in the bands, with and without the vectors."""

from analysis.reproduce import schemes
from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.schemes import Comparison, Keys, percentages, verdict
from codec import Clip

WAYS = ("lowest", "shared_coarse", "shared_all", "own_coarse", "own_all", "none")
CODERS: dict[str, Keys] = {
    "The thesis's coder": schemes.THESIS_CODER,
    "The default coder": {"motion": {}},
}
SMALL_GAIN_PERCENT = 10


def _compare_ways(clip: Clip, coder: Keys) -> Comparison:
    ways = {way: {**coder, "motion": {**coder["motion"], "bands": way}} for way in WAYS}
    return Comparison.measure(clip, ways)


def _with_free_vectors(comparison: Comparison) -> Comparison:
    return Comparison(
        {
            way: curve.assign(bits_per_pixel=curve.bits_per_pixel - curve.vector_bits)
            for way, curve in comparison.curves.items()
        }
    )


def _claims(sheet: Sheet, case: str, free: Comparison, counted: Comparison) -> None:
    before, after = ([c.excess(way, "lowest") for way in WAYS[1:5]] for c in (free, counted))
    sheet.claim(
        "Katto, fig. 5.8",
        "With the vectors not counted, moving more bands saves rate",
        f"{case}: ways 2 to 5 take {percentages(before)}",
        verdict(min(before) < 0, before),
    )
    sheet.claim(
        "Katto, 5.3.3",
        "With them counted, moving the lowest band alone is good enough",
        f"{case}: ways 2 to 5 take {percentages(after)}",
        verdict(min(after) >= -SMALL_GAIN_PERCENT, after),
    )


def run(inputs: Inputs, sheet: Sheet) -> None:
    for name, clip in schemes.moving_clips(inputs, schemes.THESIS_FRAMES, schemes.THESIS_FPS):
        panels: dict[str, Comparison] = {}
        for heading, coder in CODERS.items():
            counted = _compare_ways(clip, coder)
            free = _with_free_vectors(counted)
            panels |= {f"{heading}, vectors free": free, f"{heading}, vectors counted": counted}
            _claims(sheet, f"{name}, {heading.lower()}", free, counted)
        schemes.publish(sheet, f"fig-5-8-{name}", f"Figure 5.8, {name}", panels, rows=len(CODERS))
