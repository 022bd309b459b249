"""Katto, 5.2.1 and 5.2.2: what each way of making two layers costs, against one layer."""

from analysis.quality import measure, psnr
from analysis.reproduce import schemes
from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.schemes import Comparison, Keys, percentages, verdict
from codec import BASE, Clip, SubbandCodec, decode, encode
from codec.transforms import TransformSettings

ONE_LAYER, SUBBAND, PYRAMID, REQUANTISED = "one layer", "subband", "Laplacian", "requantisation"
SIGNIFICANT = 15
"""The DCT coefficients in the base. Like the others' bases, about a picture of half the size."""
SCHEMES: dict[str, Keys] = {
    SUBBAND: {"base_bands": 7},
    PYRAMID: {"decomposition": "laplacian", "levels": 1, "dct": "all"},
    REQUANTISED: {"filter": "dct8", "layering": "requantisation"},
    "split DCT": {"filter": "dct8", "base_bands": SIGNIFICANT},
}
BASELINE = {"filter": "dct8", "layering": "single", "refresh": schemes.THESIS_FPS}
LEAKS = (0, 0.9)
SAME_COST_PERCENT = 5


def _schemes(clip: Clip, leak: float) -> dict[str, Keys]:
    """With leak 0 the last two are Ghanbari's and Kishino's. Nomura's has a leak for each band."""
    chosen = {ONE_LAYER: BASELINE} | {name: {**k, "leak": leak} for name, k in SCHEMES.items()}
    if leak:
        leaks = schemes.correlations_as_leaks(clip, TransformSettings(filter="dct8"), SIGNIFICANT)
        chosen["split DCT, a leak for each coefficient"] = {**SCHEMES["split DCT"], "leak": leaks}
    return {name: {"prediction": "picture", **keys} for name, keys in chosen.items()}


def _base_alone(clip: Clip, keys: Keys) -> dict[str, float]:
    """What is left of a picture of 36 dB when the whole enhancement is lost."""
    coded = encode(clip, SubbandCodec.model_validate({**keys, "control": {"kind": "distortion"}}))
    shown = decode(coded.setup, coded.payloads.select(coded.layer == BASE))
    return {
        "psnr": float(psnr(coded.mse.mean())),
        "base_psnr": float(psnr(measure(clip, shown).mse.mean())),
        "base_share": float((coded.layer == BASE).mean()),
    }


def _claims(sheet: Sheet, name: str, panels: dict[str, Comparison]) -> None:
    for heading, comparison in panels.items():
        costs = [comparison.excess(scheme, SUBBAND) for scheme in (PYRAMID, REQUANTISED)]
        sheet.claim(
            "Katto, 5.2.2",
            "Subband coding compresses best, then the pyramid, then requantisation",
            f"{name}, {heading}: the last two take {percentages(costs)} of rate",
            verdict(0 < costs[0] < costs[1], costs),
        )
    cost = panels[f"leak {LEAKS[-1]}"].excess(SUBBAND, ONE_LAYER)
    sheet.claim(
        "Katto, 5.2.1",
        "Layered subband coding costs no more than one DCT layer with periodic refresh",
        f"{name}, leak {LEAKS[-1]}: {percentages([cost])} of rate",
        verdict(cost <= SAME_COST_PERCENT, [cost]),
    )


def run(inputs: Inputs, sheet: Sheet) -> None:
    for name, clip in schemes.moving_clips(inputs, schemes.THESIS_FRAMES, schemes.THESIS_FPS):
        cases = {f"leak {leak}": _schemes(clip, leak) for leak in LEAKS}
        panels = {heading: Comparison.measure(clip, case) for heading, case in cases.items()}
        schemes.publish(sheet, f"layering-{name}", f"Two layers against one, {name}", panels)
        bases = [
            {"panel": heading, "scheme": scheme, **_base_alone(clip, keys)}
            for heading, case in cases.items()
            for scheme, keys in case.items()
        ]
        sheet.table(f"base-alone-{name}", bases)
        _claims(sheet, name, panels)
