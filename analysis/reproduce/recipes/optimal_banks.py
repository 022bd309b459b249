"""Katto, tables 4.1 and 4.2, figure 4.5 and eq. 4.65: the best banks, and longer ones."""

from typing import Any

import numpy as np

from analysis.banks import ar1, coding_gain, design_bank, gain_limit_db
from analysis.plots import MARKERS
from analysis.plots.style import GREY
from analysis.reproduce.recipe import Inputs, Sheet
from codec.transforms import FilterTaps

Lengths = tuple[int, int]

FIGURE_4_5 = {(1, 3): 5.586, (5, 3): 6.307, (9, 3): 6.322}
TABLES = {
    "4.1": {(5, 3): 9.43, (9, 3): 9.43, (5, 7): 9.45, (7, 5): 9.43},
    "4.2": {(2, 2): 7.94, (4, 4): 9.12, (6, 6): 9.40, (8, 8): 9.45},
}
LONGER: dict[str, list[Lengths]] = {
    "linear phase, odd": [(5, 3), (9, 7), (13, 11), (17, 15)],
    "linear phase, even": [(4, 4), (8, 8), (12, 12), (16, 16)],
    "orthogonal": [(4, 4), (8, 8), (12, 12), (16, 16)],
}
STARTS = 8
TOLERANCE_DB = 0.01


def _row(bank: FilterTaps, levels: int = 3) -> dict[str, Any]:
    g0 = bank.g0 or bank.h0[::-1]
    return {
        "taps": f"{len(bank.h0)}x{len(g0)}",
        "designed_db": coding_gain(bank, levels=levels).db,
        "designed_exact_db": coding_gain(bank, levels=levels, norms="exact").db,
        "h0": "[" + ", ".join(f"{tap:.9f}" for tap in bank.h0) + "]",
        "g0": "[" + ", ".join(f"{tap:.9f}" for tap in g0) + "]",
    }


def _claim(sheet: Sheet, place: str, row: dict[str, Any], digits: int = 2) -> None:
    paper = f"The best {row['taps']} bank gains {row['printed_db']:.{digits}f} dB"
    holds = abs(row["designed_db"] - row["printed_db"]) <= TOLERANCE_DB
    sheet.claim(f"Katto, {place}", paper, f"{row['designed_db']:.3f} dB", holds)


def _printed_optima(sheet: Sheet) -> None:
    rows = [
        {"printed_db": db, **_row(design_bank(taps, levels=1, regular=False, starts=STARTS), 1)}
        for taps, db in FIGURE_4_5.items()
    ]
    sheet.table("fig-4-5", rows)
    for row in rows:
        _claim(sheet, "fig. 4.5", row, digits=3)
    for number, table in TABLES.items():
        rows = [
            {"printed_db": db, "printed_taps_db": coding_gain(f"katto{m}{n}").db}
            | _row(design_bank((m, n), starts=STARTS))
            for (m, n), db in table.items()
        ]
        sheet.table(f"table-{number.replace('.', '-')}", rows)
        for row in rows:
            _claim(sheet, f"table {number}", row)


def _longer_banks(sheet: Sheet) -> None:
    rows = [
        {"kind": kind, **_row(design_bank(taps, orthogonal=kind == "orthogonal", starts=STARTS))}
        for kind, lengths in LONGER.items()
        for taps in lengths
    ]
    table = sheet.table("longer-banks", rows)
    with sheet.figure("longer-banks", title="The best regular banks, at three levels") as (panel,):
        for marker, (kind, lengths) in zip(MARKERS, LONGER.items(), strict=False):
            gains = table.designed_db[table.kind == kind]
            panel.plot(np.mean(lengths, axis=1), gains, marker=marker, label=kind)
        panel.axhline(gain_limit_db(ar1()), color=GREY, linestyle=":", label="limit")
        panel.set(xlabel="Mean length of h0 and g0 (taps)", ylabel="Coding gain (dB)")
    best = max(rows, key=lambda row: row["designed_db"])
    ours = f"{best['taps']} taps gain {best['designed_db']:.3f} dB"
    sheet.claim("Katto, 4.3.4", "Longer filters are left open", ours)


def run(inputs: Inputs, sheet: Sheet) -> None:
    _printed_optima(sheet)
    daubechies = (np.sqrt(2) * np.array([1, 3, 3, 1]) + np.sqrt(6) * np.array([1, 1, -1, -1])) / 8
    error = np.abs(design_bank(4, orthogonal=True, starts=STARTS).h0 - daubechies).max()
    paper = "The best regular orthogonal bank of 4 taps is Daubechies's"
    sheet.claim("Katto, eq. 4.65", paper, f"the taps differ by {error:.0e}", error < 1e-4)
    _longer_banks(sheet)
