"""Katto, figures 3.1 and 3.3 to 3.9: coding gain against levels, for an AR(1) source."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.linalg import block_diag, toeplitz

from analysis.banks import ar1, coding_gain, gain_limit_db
from analysis.reproduce.curves import Curves, draw_gains
from analysis.reproduce.recipe import Inputs, Sheet
from codec.transforms import TransformSettings, as_matrices, make_transform

LEVELS = (1, 2, 3, 4, 5)
RHO = 0.95
FINITE_SAMPLES = 256
DCT = "DCT of 2^levels points"


def _curve(filter: str, rho: float = RHO, **scheme: Any) -> list[float]:
    return [coding_gain(filter, ar1(rho), levels=levels, **scheme).db for levels in LEVELS]


def _dct_curve() -> list[float]:
    return [coding_gain(f"dct{2**levels}", levels=1).db for levels in LEVELS]


def _finite_gain_db(filter: str, levels: int, *, dct: bool) -> float:
    """Eq. 3.2, from the matrix of a pyramid of 256 samples with circular extension."""
    settings = TransformSettings(filter=filter, levels=levels, extension="circular")
    matrix = as_matrices(make_transform(settings, (1, FINITE_SAMPLES))).analysis
    if dct:
        lowest = FINITE_SAMPLES >> levels
        blocks = as_matrices(make_transform(TransformSettings(filter="dct8"), (1, lowest)))
        matrix = block_diag(blocks.analysis, np.eye(FINITE_SAMPLES - lowest)) @ matrix
    matrix = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    variances = np.sum(matrix @ toeplitz(RHO ** np.arange(FINITE_SAMPLES)) * matrix, axis=1)
    return float(10 * np.log10(variances.mean()) - 10 * np.log10(variances).mean())


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.2f}" for value in values) + " dB"


def _draw(sheet: Sheet, name: str, title: str, panels: Mapping[str, Curves]) -> None:
    draw_gains(sheet, name, title, LEVELS, panels, [gain_limit_db(ar1(RHO))] * len(panels))


def _full_against_pyramid(sheet: Sheet) -> None:
    rhos = (RHO, 0.9)
    panels = {
        f"ρ = {rho}": {way: _curve("qmf16", rho, decomposition=way) for way in ("full", "pyramid")}
        for rho in rhos
    }
    limits = [gain_limit_db(ar1(rho)) for rho in rhos]
    draw_gains(sheet, "fig-3-1", "Figure 3.1: QMF(16)", LEVELS, panels, limits)
    gaps = np.max([np.subtract(ways["full"], ways["pyramid"]) for ways in panels.values()], axis=0)
    paper = "The pyramid gains nearly as much as the full decomposition, to three levels"
    sheet.claim("Katto, fig. 3.1", paper, f"less by {_listed(gaps)}", gaps[:3].max() < 0.2)


def _orthogonal_banks(sheet: Sheet) -> None:
    curves = {
        f"{name}{' + DCT' if dct else ''}": [_finite_gain_db(name, n, dct=dct) for n in LEVELS]
        for dct in (False, True)
        for name in ("qmf16", "cqf16")
    }
    _draw(sheet, "fig-3-3", "Figure 3.3: 256 samples", {"": curves | {DCT: _dct_curve()}})
    lead = np.subtract(curves["cqf16"], curves["qmf16"])
    sheet.claim(
        "Katto, fig. 3.3", "CQF(16) is slightly ahead of QMF(16)", _listed(lead), all(lead > 0)
    )

    ends = {"infinite": _curve("cqf16", dct="low"), "256 samples": curves["cqf16 + DCT"]}
    _draw(sheet, "fig-3-9", "Figure 3.9: CQF(16), with a DCT of the lowest band", {"": ends})
    cost = ends["infinite"][2] - ends["256 samples"][2]
    paper = "Circular extension costs about 0.15 dB at three levels"
    sheet.claim("Katto, fig. 3.9", paper, f"{cost:.2f} dB", abs(cost - 0.15) < 0.05)


def _all_banks(sheet: Sheet) -> None:
    curves = {name: _curve(name) for name in ("qmf16", "cqf16", "db8", "sskf53", "sskf35")}
    _draw(sheet, "fig-3-6", "Figure 3.6: pyramids", {"": curves | {DCT: _dct_curve()}})
    lead = np.subtract(curves["sskf53"], curves["cqf16"])
    paper = "SSKF(5×3) leads the orthogonal banks at few levels only"
    sheet.claim("Katto, fig. 3.6", paper, f"by {_listed(lead)}", lead[0] > 0 > lead[-1])
    printed = {
        "The limit": (10.11, gain_limit_db(ar1(RHO))),
        "DCT(8)": (8.83, coding_gain("dct8").db),
        "DCT(16)": (9.46, coding_gain("dct16").db),
        "CQF(16), three levels": (9.47, curves["cqf16"][2]),
        "SSKF(5×3), three levels": (9.42, curves["sskf53"][2]),
        "SSKF(5×3), one level": (6.277, curves["sskf53"][0]),
    }
    for case, (theirs, ours) in printed.items():
        holds = abs(ours - theirs) <= 0.01
        sheet.claim("Katto, 4.3.2", f"{case}: {theirs} dB", f"{ours:.3f} dB", holds)


def _splitting_high_bands(sheet: Sheet) -> None:
    names = ("cqf16", "sskf53")
    ways = {n: {way: _curve(n, decomposition=way) for way in ("full", "pyramid")} for n in names}
    _draw(sheet, "fig-3-7", "Figure 3.7", ways)
    cqf, sskf = (ways[name]["full"][2] - ways[name]["pyramid"][2] for name in names)
    paper = "The full decomposition helps CQF(16) and harms SSKF(5×3)"
    sheet.claim("Katto, fig. 3.7", paper, f"{cqf:+.2f} and {sskf:+.2f} dB", cqf > 0 > sskf)

    with_dct = {
        name: {
            "full, DCT of all bands": _curve(name, decomposition="full", dct="all"),
            "pyramid, DCT of all bands": _curve(name, dct="all"),
            "pyramid, DCT of the lowest": _curve(name, dct="low"),
        }
        for name in names
    }
    _draw(sheet, "fig-3-8", "Figure 3.8", with_dct)
    top = max(map(max, with_dct["sskf53"].values()))
    paper = "SSKF(5×3) with a DCT levels off near 9.7 dB"
    sheet.claim("Katto, fig. 3.8", paper, f"{top:.2f} dB at most", abs(top - 9.7) < 0.1)


def run(inputs: Inputs, sheet: Sheet) -> None:
    _full_against_pyramid(sheet)
    _orthogonal_banks(sheet)
    _all_banks(sheet)
    _splitting_high_bands(sheet)
