"""Imamura et al., tables 2 to 6 and figure 7: subband against full-band matching pursuits.

As in the paper: 50 frames of luma at 10 frames/s, one layer, and motion like that of H.263.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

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
from codec import Clip, CodecInputError, CodedClip, SubbandCodec, encode
from codec.inspection import HIGH_ENTRIES, SUBBAND, PursuitSurvey, most_chosen, survey_pursuit
from codec.standard import H263Codec

FRAMES, FPS, ATOMS, TIMED_ATOMS = 50, 10, (100, 200, 300, 400), 200
PAPERS_CODER = {
    "layering": "single",
    "motion": {"block": 16, "precision": 2, "overlap": False},
    "rdoq": False,
    "control": {"kind": "step", "step": 16},  # of the first frame, which the paper does not give
}
H263_QUANTISERS = (2, 3, 4, 6, 9, 14, 22)
SUB, FULL, H263 = "subband pursuit", "full-band pursuit", "H.263"
BANDS = ("LL", "LH", "HL", "HH")
SAME_DB = 0.1
"""The paper prints PSNR to this."""


def _pursue(clip: Clip, levels: int, atoms: int, **entries: Any) -> PursuitSurvey:
    keys = {"levels": levels, "residual": {"kind": "pursuit", "atoms": atoms, **entries}}
    return survey_pursuit(clip, SubbandCodec.model_validate(PAPERS_CODER | keys), LONG_PAYLOADS)


def _point(coded: CodedClip) -> dict[str, float]:
    seconds = float(coded.setup.frames / coded.setup.format.fps)
    return {"kbps": stream_bits(coded) / seconds / 1000, "psnr": float(psnr(coded.mse).mean())}


def _row(found: PursuitSurvey) -> dict[str, float]:
    atoms = max(sum(found.atoms.values()), 1)
    return {
        **_point(found.coded),
        **{band: 100 * found.atoms.get(f"{band}1", np.nan) / atoms for band in BANDS},
        "positions": found.positions / atoms,
        "pixels": found.pixels / atoms,
        "total_s": found.total_seconds,
        "search_s": found.search_seconds,
    }


def _pursuits(name: str, clip: Clip) -> list[dict[str, Any]]:
    _pursue(clip, 1, 1)  # loads the kernels, which is not to be timed
    return [
        {"clip": name, "method": method, "atoms": atoms, **_row(_pursue(clip, levels, atoms))}
        for method, levels in ((SUB, 1), (FULL, 0))
        for atoms in ATOMS
    ]


def _h263(name: str, clip: Clip) -> Iterator[dict[str, Any]]:
    with suppress(CodecInputError):  # H.263 has only five picture sizes
        for quantiser in H263_QUANTISERS:
            keys = {"control": {"kind": "quality", "quantiser": quantiser}, "slice_bytes": "frame"}
            coded = encode(clip, H263Codec.model_validate(keys | {"gop": None}))
            yield {"clip": name, "method": H263, **_point(coded)}


def _prune(sheet: Sheet, clips: dict[str, Clip]) -> None:
    """Section 3.1: code with all 14 entries on the high axes, and keep those most chosen."""
    whole = tuple(range(len(SUBBAND)))
    pilots = {name: _pursue(clip, 1, TIMED_ATOMS, high=whole) for name, clip in clips.items()}
    usage = np.sum([pilot.usage[1] for pilot in pilots.values()], axis=0)
    kept = most_chosen(usage, len(HIGH_ENTRIES))
    entries = pd.DataFrame(SUBBAND)[["scale", "cycles", "phase", "length"]].assign(
        chosen=usage, kept=np.isin(whole, kept), kept_by_paper=np.isin(whole, HIGH_ENTRIES)
    )
    sheet.table("table-2", entries.reset_index(names="entry"))
    rows = [{"clip": name, "high": "all 14", **_row(pilot)} for name, pilot in pilots.items()]
    choices = {"the paper's 7": HIGH_ENTRIES, "our 7": kept, "our 3": most_chosen(usage, 3)}
    for label, high in choices.items():
        for name, clip in clips.items():
            found = _pursue(clip, 1, TIMED_ATOMS, high=high)
            rows.append({"clip": name, "high": label, **_row(found)})
    table = sheet.table("pruning", pd.DataFrame(rows)[["clip", "high", "kbps", "psnr", "search_s"]])
    shared = len({*kept} & {*HIGH_ENTRIES})
    paper, ours = "Pruning by use leaves 7 high entries", f"{shared} of our 7 are the same"
    sheet.claim("Imamura, table 2(b)", paper, ours, shared == len(kept))
    means = table.groupby("high")[["kbps", "psnr", "search_s"]].mean()
    after, before = means.loc["our 7"], means.loc["all 14"]
    time, cost_db = after.search_s / max(before.search_s, 1e-9), before.psnr - after.psnr
    ours = (
        f"{time:.0%} of the time and {after.kbps / before.kbps:.1%} of the bits, {-cost_db:+.2f} dB"
    )
    sheet.claim(
        "Imamura, 3.1", "Pruning saves bits, and work", ours, bool(after.kbps < before.kbps)
    )


def _claims(sheet: Sheet, name: str, points: pd.DataFrame) -> None:
    curves = dict(iter(points.groupby("method")))
    sub, full = (curves[method].set_index("atoms") for method in (SUB, FULL))
    if not sub.positions.all():
        sheet.claim("Imamura", "Atoms code the prediction error", f"{name}: no frame has any")
        return
    gain, bits = sub.psnr - full.psnr, sub.kbps / full.kbps
    pixels, time = (sub[key] / full[key] for key in ("pixels", "search_s"))
    positions = " against ".join(f"{curve.positions[TIMED_ATOMS]:.0f}" for curve in (sub, full))
    # fmt: off
    claims = [
        ("table 3", "LL takes 49–91% of the atoms, less as they grow",
         f"{sub.LL.iloc[0]:.0f}% falling to {sub.LL.iloc[-1]:.0f}%",
         sub.LL.between(49, 91).all() and sub.LL.is_monotonic_decreasing),
        ("table 4", "At equal atoms, subband is no worse (0 to +0.6 dB)",
         f"{gain.min():+.2f} to {gain.max():+.2f} dB", gain.min() > -SAME_DB),
        ("table 4", "At equal atoms, subband takes fewer bits (92–97%)",
         f"{bits.min():.1%} to {bits.max():.1%}", bits.max() < 1),
        ("table 5", "At most 15% of the pixels (207–227 against 195–217 positions)",
         f"{pixels[TIMED_ATOMS]:.0%} ({positions})", pixels[TIMED_ATOMS] <= 0.15),
        ("table 6", "The subband search takes 25–30% of the time",
         f"{time[TIMED_ATOMS]:.0%}", time[TIMED_ATOMS] <= 0.3),
    ]
    # fmt: on
    for place, paper, ours, holds in claims:
        sheet.claim(f"Imamura, {place}", paper, f"{name}: {ours}", bool(holds))
    place, paper = "Imamura, fig. 7", "Subband beats full-band at equal rate"
    claim_gain(sheet, place, paper, name, lead_db(sub, full, "kbps"), 0)
    paper = "Subband pursuit matches or beats H.263"
    if H263 in curves:
        claim_gain(sheet, place, paper, name, lead_db(sub, curves[H263], "kbps"), -SAME_DB)
    else:
        sheet.claim(place, paper, f"{name}: H.263 has no pictures of this size")


def run(inputs: Inputs, sheet: Sheet) -> None:
    clips, case = dict(moving_clips(inputs, FRAMES, FPS)), ["clip", "method", "atoms"]
    pursuits = pd.DataFrame(row for item in clips.items() for row in _pursuits(*item))
    timed = pursuits[pursuits.atoms == TIMED_ATOMS]
    sheet.table("table-3", pursuits[pursuits.method == SUB][["clip", "atoms", *BANDS]])
    sheet.table("table-4", pursuits[[*case, "psnr", "kbps"]])
    sheet.table("table-5", timed[[*case, "positions", "pixels"]])
    sheet.table("table-6", timed[[*case, "total_s", "search_s"]])
    rivals = pd.DataFrame(row for item in clips.items() for row in _h263(*item))
    points = pd.concat([pursuits, rivals], ignore_index=True)
    sheet.table("figure-7", points[["clip", "method", "kbps", "psnr"]])
    shown = points[points.kbps <= 1.4 * points["clip"].map(pursuits.groupby("clip").kbps.max())]
    title = "Matching pursuits against H.263"
    draw_curves(sheet, "figure-7", title, shown, ("clip", "method", "kbps"), "kbit/s")
    for name in clips:
        _claims(sheet, name, points[points["clip"] == name])
    _prune(sheet, clips)
