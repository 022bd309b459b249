"""How well queueing theory and the drift model fit, and the leaks that the model chose."""

from collections.abc import Iterator

import numpy as np

from analysis.report import measures as m
from analysis.report.results import StudyResults


def theory(study: StudyResults) -> Iterator[str]:
    """A point that lost nothing has measured no ratio, and so confirms no model."""
    if "theory" not in study.points:
        return
    inside = tested = lossless = 0
    for loss in study.losses:
        model, seen = m.theory_of(loss).values(study.points), loss.values(study.points)
        lower, upper = (loss.values(study.points, end) for end in ("_lower", "_upper"))
        testable = np.isfinite(model + lower + upper) & (seen > 0)
        is_bound = study.points["theory"].str.endswith("bound").to_numpy(bool)
        inside += int((testable & (lower <= model) & ((model <= upper) | is_bound)).sum())
        tested += int(testable.sum())
        lossless += int((np.isfinite(model) & (seen == 0)).sum())
    models = m.listed(sorted(set(study.points["theory"]) - {""}) or [""])
    if tested:
        above = ", or for a bound above it," if "bound" in models else ""
        untested = f" With no loss, {lossless} more cannot test it." if lossless else ""
        yield (
            f"Theory ({models}) lies within the 95% interval{above} for {inside} of the "
            f"{m.counted(tested, 'measured loss ratio')} that it covers.{untested}"
        )
    elif lossless:
        yield f"With no loss where it applies, these runs cannot test the theory ({models})."


def drift_model(study: StudyResults) -> Iterator[str]:
    errors = np.abs(m.MODEL_PSNR.values(study.points) - m.PSNR.values(study.points))
    errors = errors[np.isfinite(errors) & (m.LOSS.values(study.points) > 0)]
    if len(errors):
        worst_db = np.ceil(100 * errors.max()) / 100
        yield (
            "The drift model, which takes the base to arrive and other losses to be independent, "
            f"is within {worst_db:.2f} dB of the simulated mean PSNR."
        )


def chosen_leaks(study: StudyResults) -> Iterator[str]:
    leaks = study.points[chosen_leak_columns(study)].dropna(how="all")
    if leaks.empty:
        return
    row = int(leaks.index[0])
    chosen = leaks.iloc[0].dropna().items()
    bands = ", ".join(f"{str(column).removeprefix('leak_')} {leak:.2f}" for column, leak in chosen)
    more = "; the table has the other points" if len(leaks.drop_duplicates()) > 1 else ""
    yield f"The leaks chosen{study.at(row) if more else ''} are {bands}{more}."


def chosen_leak_columns(study: StudyResults) -> list[str]:
    columns = [str(column) for column in study.points if str(column).startswith("leak_")]
    return [column for column in columns if not column.endswith(("_lower", "_upper"))]
