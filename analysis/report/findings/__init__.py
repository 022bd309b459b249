"""The findings: a few sentences that claim no more than the intervals allow."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from analysis.quality import DAMAGE_DB
from analysis.report import measures as m
from analysis.report.dimension import Dimension
from analysis.report.outage import recovery_finding
from analysis.report.ranking import Ranking, difference, rank
from analysis.report.results import Rows, StudyResults
from analysis.report.search import search_findings

_EQUAL_RATE = 1.05
_MOST_ANSWERS = 6


def findings(study: StudyResults) -> list[str]:
    if len(study.search):
        opening = search_findings(study)
    elif not study.dimensions:
        opening = _one_point(study)
    elif study.compared.is_environment:
        opening = _trend(study, study.x_dimension)
    else:
        opening = _choice(study)
    rest = [
        *recovery_finding(study),
        *_losses(study),
        *_worst_frame(study),
        *_theory(study),
        *_drift_model(study),
    ]
    return [*opening, *rest, *_chosen_leaks(study), *_unconverged(study)]


def _value(study: StudyResults, row: int) -> str:
    return study.main_measure.phrase(study.points.iloc[row])


def _at(study: StudyResults, row: int, dimensions: list[Dimension] | None = None) -> str:
    """Words for a setting that can follow a figure: ' at leak 0.9', ' without priority'."""
    shown = study.dimensions if dimensions is None else dimensions
    setting = study.describe(row, shown)
    if not setting or setting.startswith(("with ", "without ")):
        return f" {setting}".rstrip()
    if len(shown) == 1 and not shown[0].is_numeric and "," in setting:
        setting = f"“{setting}”"
    return f" {'at' if shown[0].is_numeric else 'for'} {setting}"


def _one_point(study: StudyResults) -> Iterator[str]:
    point = study.points.iloc[0]
    if study.folder.has_video:
        yield (
            f"Received PSNR is {m.PSNR.phrase(point)}, against {m.CODED_PSNR.phrase(point)} "
            f"before the network, at {m.RATE.phrase(point)} on the wire."
        )
    elif study.folder.has(m.MEAN_DELAY.column):
        yield (
            f"At an offered load of {m.LOAD.phrase(point)}, the mean delay is "
            f"{m.MEAN_DELAY.phrase(point)}, and 99% of the cells that arrive take at most "
            f"{m.TAIL_DELAY.phrase(point)}."
        )


def _trend(study: StudyResults, along: Dimension) -> Iterator[str]:
    """How the result moves from one end of a dimension to the other."""
    others = study.others(along)
    lines = study.groups(others)
    for line in [lines[0], lines[-1]] if len(lines) > 1 else lines:
        order = line[np.argsort(along.index[line])]
        order = order[np.isfinite(study.main_measure.values(study.points)[order])]
        if len(order) < 2:
            continue
        if not along.is_numeric:
            order = np.array(rank(study, order).rows)
        first, last = order[0], order[-1]
        change = difference(study, last, first)
        ends = [f"{_value(study, row)}{_at(study, row, [along])}" for row in (first, last)]
        subject = study.main_measure.name + _at(study, first, others)
        if change.mean == 0 or change.lower <= 0 <= change.upper:
            yield f"The {subject} shows no clear change from {ends[0]} to {ends[1]}."
        else:
            verb = ("rises" if change.mean > 0 else "falls") if along.is_numeric else "ranges"
            yield f"The {subject} {verb} from {ends[0]} to {ends[1]}."


def _choice(study: StudyResults) -> Iterator[str]:
    """Which value of the compared key is best, at the two ends of whatever else was swept."""
    others = study.others(study.compared)
    rankings = [rank(study, rows) for rows in study.groups(others)]
    rankings = [ranking for ranking in rankings if ranking.gaps]
    if not rankings:
        return
    for ranking in rankings[:1] + rankings[1:][-1:]:
        sentences = " ".join(_verdict(study, ranking))
        place = _at(study, ranking.best, others).strip()
        yield m.sentence_case(f"{place}, {sentences}" if place else sentences)
    if len(rankings) > 2 and all(ranking.has_intervals for ranking in rankings):
        yield _tally(study, rankings, others)
    if not any(ranking.has_intervals for ranking in rankings):
        yield "Each point ran once, so these differences have no confidence interval."


def _verdict(study: StudyResults, ranking: Ranking) -> Iterator[str]:
    compared, name = [study.compared], study.main_measure.name
    kind = "variant" if study.compared.name == "variant" else f"{study.compared.name} setting"
    best, worst, tied = ranking.best, ranking.rows[-1], ranking.tied
    if all(gap.mean == 0 for gap in ranking.gaps.values()):
        yield f"every {kind} gives the same {name}: {_value(study, best)}."
        return
    ends = [f"{_value(study, row)}{_at(study, row, compared)}" for row in (best, worst)]
    if len(tied) == len(ranking.gaps):
        yield f"no {kind} is clearly best: the {name} runs from {ends[1]}"
        yield f"to {ends[0]}, which chance could explain."
        return
    top, bottom = ("lowest", "highest") if study.main_measure.is_loss else ("highest", "lowest")
    if len(ranking.rows) == 2:
        yield f"the {name} is {ends[0]}, against {ends[1]}."
    else:
        yield f"the {name} is {top}{_at(study, best, compared)}, {_value(study, best)}, and"
        yield f"{bottom}{_at(study, worst, compared)}, {_value(study, worst)}."
    if tied:
        tied.sort(key=lambda row: study.compared.index[row])
        first, *rest = (study.describe(row, compared) for row in tied)
        rest = [setting.removeprefix(f"{study.compared.name} ") for setting in rest]
        names = m.listed([first, *rest], _MOST_ANSWERS, "or")
        equal = all(ranking.gaps[row].mean == 0 for row in tied)
        yield f"The best is {'level with' if equal else 'not clearly ahead of'} {names}."
    elif ranking.has_intervals and len(ranking.rows) > 2 and not study.main_measure.is_loss:
        second, gap = next(iter(ranking.gaps.items()))
        lead = m.PSNR.phrase({"psnr": gap.mean, "psnr_lower": gap.lower, "psnr_upper": gap.upper})
        yield f"The best leads {study.describe(second, compared)} by {lead}."
    yield from _unequal_rates(study, np.array(ranking.rows))


def _unequal_rates(study: StudyResults, rows: Rows) -> Iterator[str]:
    rates = m.RATE.values(study.points)[rows]
    if rates.max() > _EQUAL_RATE * rates.min():
        yield (
            f"The wire rates differ, from {m.number(rates.min())} to {m.number(rates.max())} "
            f"kbit/s; the best takes {m.number(rates[0])}."
        )


def _tally(study: StudyResults, rankings: list[Ranking], others: list[Dimension]) -> str:
    wins = Counter(study.describe(r.best, [study.compared]) for r in rankings if not r.tied)
    settings = f"{len(rankings)} settings of {m.listed([other.name for other in others])}"
    if not wins:
        return f"There is no clear winner in any of the {settings}."
    (winner, count), *rest = wins.most_common()
    if count == len(rankings):
        return f"The clear winner in all {settings} is “{winner}”."
    scores = [f"“{winner}” is clearly best in {count}", *(f"“{name}” in {n}" for name, n in rest)]
    ties = "; the rest are too close to call" if wins.total() < len(rankings) else ""
    return f"Of the {settings}, {m.listed(scores, _MOST_ANSWERS)}{ties}."


def _losses(study: StudyResults) -> Iterator[str]:
    whose = " of the video" if study.folder.has_video else ""
    if not (m.LOSS.values(study.points) > 0).any():
        bound = np.nan_to_num(m.LOSS.values(study.points, "_upper")).max()
        below = f": the loss ratio is below {m.ratio(bound)} if cells are lost independently"
        yield f"No cell{whose} was lost in any run{below if bound else ''}."
        return
    losses = m.loss_measures(study.points)
    if losses == [study.main_measure] and study.dimensions:
        return
    clauses = []
    for loss in losses:
        row = int(np.nan_to_num(loss.values(study.points)).argmax())
        point = study.points.iloc[row]
        if point[loss.column] == 0:
            clauses.append(f"no {loss.name.removesuffix(' loss ratio')} cell{whose} was lost")
        else:
            values = loss.values(study.points)
            varies = np.nanmin(values) < values[row]
            verb, place = ("reaches", _at(study, row)) if varies else ("is", "")
            clauses.append(f"the {loss.name}{whose} {verb} {loss.figure(point)}{place}")
        whose = ""
    yield m.sentence_case("; ".join(clauses)) + "."


def _worst_frame(study: StudyResults) -> Iterator[str]:
    if not study.folder.has(m.WORST_PSNR.column):
        return
    run = study.runs.iloc[int(np.nanargmin(m.WORST_PSNR.values(study.runs)))]
    where = f", in {study.describe_run(run['run'])}" if len(study.runs) > 1 else ""
    sentence = f"The worst frame has {m.WORST_PSNR.phrase(run)}{where}"
    if run.get(m.DAMAGED.column, 0) > 0:
        share = m.ratio(run[m.DAMAGED.column])
        sentence += f"; {share} of that run's frames are over {DAMAGE_DB:g} dB worse than coded"
    yield sentence + "."


def _theory(study: StudyResults) -> Iterator[str]:
    if "theory" not in study.points:
        return
    inside = tested = 0
    for loss in m.loss_measures(study.points):
        theory = m.theory_of(loss).values(study.points)
        lower, upper = (loss.values(study.points, end) for end in ("_lower", "_upper"))
        tested += int(np.isfinite(theory + lower + upper).sum())
        is_bound = study.points["theory"].str.endswith("bound").to_numpy(bool)
        inside += int(((lower <= theory) & ((theory <= upper) | is_bound)).sum())
    if tested:
        models = m.listed(sorted(set(study.points["theory"]) - {""}))
        above = ", or for a bound above it," if "bound" in models else ""
        yield (
            f"Theory ({models}) lies within the 95% interval{above} for {inside} of the "
            f"{m.counted(tested, 'simulated loss ratio')} that it covers."
        )


def _drift_model(study: StudyResults) -> Iterator[str]:
    errors = np.abs(m.MODEL_PSNR.values(study.points) - m.PSNR.values(study.points))
    if np.isfinite(errors).any():
        worst_db = np.ceil(100 * np.nanmax(errors)) / 100
        yield (
            "The drift model, which takes the base to arrive and other losses to be independent, "
            f"is within {worst_db:.2f} dB of the simulated mean PSNR."
        )


def _unconverged(study: StudyResults) -> Iterator[str]:
    if count := list(study.points.get("converged", [])).count(False):
        yield (
            f"{count} of {m.counted(len(study.points), 'point')} reached the limit on replications "
            "with an interval still wider than asked."
        )


def _chosen_leaks(study: StudyResults) -> Iterator[str]:
    leaks = study.points[chosen_leak_columns(study)].dropna(how="all")
    if leaks.empty:
        return
    row = int(leaks.index[0])
    chosen = leaks.iloc[0].dropna().items()
    bands = ", ".join(f"{str(column).removeprefix('leak_')} {leak:.2f}" for column, leak in chosen)
    more = "; the table has the other points" if len(leaks.drop_duplicates()) > 1 else ""
    yield f"The leaks chosen{_at(study, row) if more else ''} are {bands}{more}."


def chosen_leak_columns(study: StudyResults) -> list[str]:
    columns = [str(column) for column in study.points if str(column).startswith("leak_")]
    return [column for column in columns if not column.endswith(("_lower", "_upper"))]
