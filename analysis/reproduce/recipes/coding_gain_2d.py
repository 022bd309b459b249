"""Katto, figures 3.13 and 3.14 and table 3.1: coding gain for isotropic and separable pictures."""

from analysis.banks import Source, coding_gain, gain_limit_db, isotropic, separable
from analysis.banks.gain import Dct, Decomposition
from analysis.reproduce.curves import Curves, draw_gains
from analysis.reproduce.recipe import Inputs, Sheet

LEVELS = (1, 2, 3)
FILTERS = ("cqf16", "sskf53", "quincunx")
WAYS: tuple[Decomposition, ...] = ("full", "pyramid")
TABLE_3_1: dict[tuple[str, Dct], tuple[float, float]] = {
    ("cqf16", "all"): (12.70, 19.57),
    ("cqf16", "low"): (12.11, 15.42),
    ("sskf53", "all"): (11.86, 18.83),
    ("sskf53", "low"): (11.83, 15.69),
    ("dct8", "none"): (11.70, 17.65),
    ("dct16", "none"): (12.12, 18.91),
}
"""The printed gains in dB, for the isotropic source and the separable one."""


def _figure(sheet: Sheet, number: str, source: Source) -> dict[str, Curves]:
    panels: dict[str, Curves] = {
        name: {
            way: [coding_gain(name, source, levels=n, decomposition=way).db for n in LEVELS]
            for way in WAYS
        }
        for name in FILTERS
    }
    title, limits = f"Figure {number}: {source.name}", [gain_limit_db(source)] * len(panels)
    draw_gains(sheet, f"fig-{number.replace('.', '-')}", title, LEVELS, panels, limits)
    return panels


def _claim_best_way(sheet: Sheet, place: str, panels: dict[str, Curves], best: list[str]) -> None:
    for (name, curves), way in zip(panels.items(), best, strict=True):
        lead = curves["full"][-1] - curves["pyramid"][-1]
        ours = f"full less pyramid: {lead:+.2f} dB at three levels"
        sheet.claim(place, f"For {name}, {way} is better", ours, (lead > 0) == (way == "full"))


def _table(sheet: Sheet, sources: tuple[Source, Source]) -> None:
    rows = []
    for column, source in enumerate(sources):
        for (name, dct), printed in TABLE_3_1.items():
            ours = coding_gain(name, source, levels=1, dct=dct).db
            exact = coding_gain(name, source, levels=1, dct=dct, norms="exact").db
            case = {"source": source.name, "filter": name, "dct": dct}
            rows.append(case | {"printed_db": printed[column], "gain_db": ours, "exact_db": exact})
            scheme = name if dct == "none" else f"{name} + DCT ({dct})"
            paper = f"{source.name.partition(',')[0]}, {scheme}: {printed[column]:.2f} dB"
            limit = gain_limit_db(source)
            remark = f"; the source's limit is {limit:.2f}" if printed[column] > limit else ""
            holds = abs(ours - printed[column]) <= 0.01
            sheet.claim("Katto, table 3.1", paper, f"{ours:.3f} dB{remark}", holds)
    sheet.table("table-3-1", rows)


def run(inputs: Inputs, sheet: Sheet) -> None:
    natural, built = _figure(sheet, "3.13", isotropic()), _figure(sheet, "3.14", separable())
    _claim_best_way(sheet, "Katto, fig. 3.13", natural, ["full", "pyramid", "pyramid"])
    _claim_best_way(sheet, "Katto, fig. 3.14", built, ["full"] * 3)
    behind = built["sskf53"]["pyramid"][-1] - built["quincunx"]["pyramid"][-1]
    paper = "The quincunx bank does poorly on a separable source"
    sheet.claim("Katto, fig. 3.14", paper, f"{behind:.2f} dB behind sskf53", behind > 1)
    _table(sheet, (isotropic(), separable()))
    white = coding_gain("sskf53", separable(0), levels=1).db
    paper = "SSKF(5×3) loses 0.65 dB on white noise"
    sheet.claim(
        "Katto, 3.2.2", paper, f"{-white:.3f} dB in two dimensions", abs(white + 0.65) < 0.01
    )
