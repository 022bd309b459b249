"""A study's main result: its one value, its trend, or which of the compared values is best."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.report import measures as m
from analysis.report.dimension import Dimension
from analysis.report.findings.ranking import Ranking, difference, rank, rates_differ
from analysis.report.results import StudyResults

_MOST_NAMES = 6


def main_result(study: StudyResults) -> Iterator[str]:
    if not study.dimensions:
        return _one_point(study)
    return _trend(study, study.x_dimension) if study.compared.is_environment else _best(study)


def _value(study: StudyResults, row: int) -> str:
    return study.main_measure.phrase(study.points.iloc[row])


def _one_point(study: StudyResults) -> Iterator[str]:
    point = study.points.iloc[0]
    if study.folder.has_video:
        yield (
            f"Received PSNR is {m.PSNR.phrase(point)}, against {m.CODED_PSNR.phrase(point)} "
            f"before the network, at {m.RATE.phrase(point)} on the wire."
        )
    elif study.folder.has(m.MEAN_DELAY.column):
        yield study.terms(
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
        ends = [f"{_value(study, row)}{study.at(row, [along])}" for row in (first, last)]
        subject = study.main_measure.name + study.at(first, others)
        if change.mean == 0 or change.lower <= 0 <= change.upper:
            sentence = f"The {subject} shows no clear change from {ends[0]} to {ends[1]}."
        else:
            verb = ("rises" if change.mean > 0 else "falls") if along.is_numeric else "ranges"
            sentence = f"The {subject} {verb} from {ends[0]} to {ends[1]}."
        if rates_differ(study, [first, last]):
            rates = map(m.number, m.RATE.values(study.points)[[first, last]])
            sentence += " The wire rates differ: {} and {} kbit/s.".format(*rates)
        yield sentence


def _best(study: StudyResults) -> Iterator[str]:
    """Which value of the compared key is best, at the two ends of whatever else was swept."""
    others = study.others(study.compared)
    rankings = [rank(study, rows) for rows in study.groups(others)]
    rankings = [ranking for ranking in rankings if ranking.gaps]
    if not rankings:
        return
    for ranking in rankings[:1] + rankings[1:][-1:]:
        sentences = " ".join([*_verdict(study, ranking), *_unequal_rates(study, ranking)])
        place = study.at(ranking.best, others).strip()
        yield m.sentence_case(f"{place}, {sentences}" if place else sentences)
    if len(rankings) > 2 and all(ranking.has_intervals for ranking in rankings):
        yield _count_wins(study, rankings, others)
    if not all(ranking.has_intervals for ranking in rankings):
        if study.points["replications"].max() < 2:
            yield "Each point ran once, so these differences have no confidence interval."
        else:
            yield "Some points ran once, so a difference from one of those may be chance."


def _verdict(study: StudyResults, ranking: Ranking) -> Iterator[str]:
    compared, measure = [study.compared], study.main_measure
    kind = study.compared.name + " setting" * (not study.compared.is_name)
    best, worst, tied = ranking.best, ranking.rows[-1], ranking.tied
    if all(gap.mean == 0 for gap in ranking.gaps.values()):
        yield f"every {kind} gives the same {measure.name}: {_value(study, best)}."
        return
    ends = [f"{_value(study, row)}{study.at(row, compared)}" for row in (best, worst)]
    if len(tied) == len(ranking.gaps):
        yield f"no {kind} is clearly best: the {measure.name} runs from {ends[1]}"
        yield f"to {ends[0]}, which chance could explain."
        return
    top, bottom = ("lowest", "highest") if measure.is_loss else ("highest", "lowest")
    if len(ranking.rows) == 2:
        yield f"the {measure.name} is {ends[0]}, against {ends[1]}."
    else:
        yield f"the {measure.name} is {top}{study.at(best, compared)}, {_value(study, best)}, and"
        yield f"{bottom}{study.at(worst, compared)}, {_value(study, worst)}."
    if tied:
        tied.sort(key=lambda row: study.compared.index[row])
        first, *rest = (study.name(row, compared) for row in tied)
        rest = [setting.removeprefix(f"{study.compared.name} ") for setting in rest]
        names = m.listed([first, *rest], _MOST_NAMES, "or")
        equal = all(ranking.gaps[row].mean == 0 for row in tied)
        yield f"The best is {'level with' if equal else 'not clearly ahead of'} {names}."
    elif ranking.has_intervals and len(ranking.rows) > 2 and not measure.is_loss:
        yield f"The best leads {study.name(ranking.rows[1], compared)} by {ranking.lead_db} dB."


def _unequal_rates(study: StudyResults, ranking: Ranking) -> Iterator[str]:
    if rates_differ(study, ranking.rows):
        rates = m.RATE.values(study.points)[ranking.rows]
        yield (
            f"The wire rates differ, from {m.number(rates.min())} to {m.number(rates.max())} "
            f"kbit/s; the best takes {m.number(rates[0])}."
        )


def _count_wins(study: StudyResults, rankings: list[Ranking], others: Sequence[Dimension]) -> str:
    decided = [ranking for ranking in rankings if not ranking.tied]
    wins = Counter(study.describe(ranking.best, [study.compared]) for ranking in decided)
    settings = f"{len(rankings)} settings of {m.listed([other.name for other in others])}"
    if not wins:
        return f"There is no clear winner in any of the {settings}."
    (winner, count), *rest = wins.most_common()
    if count == len(rankings):
        sentence = f"The clear winner in all {settings} is “{winner}”."
    else:
        scores = [f"“{winner}” is clearly best in {count}", *(f"“{w}” in {n}" for w, n in rest)]
        ties = "; the rest are too close to call" if wins.total() < len(rankings) else ""
        sentence = f"Of the {settings}, {m.listed(scores, _MOST_NAMES)}{ties}."
    if unequal := sum(rates_differ(study, ranking.rows) for ranking in decided):
        sentence += f" The wire rates differ in {unequal} of those with a winner."
    return sentence


def rates_in_a_search(study: StudyResults) -> Iterator[str]:
    """A search's answers are no fair comparison if the streams behind them cost unequal rates."""
    others = study.others(study.x_dimension) if study.dimensions else []
    if not others or not study.folder.has_video:
        return
    rows = [int(line[0]) for line in study.groups(others)]
    rates = m.RATE.values(study.points)
    steady = not any(rates_differ(study, line) for line in study.groups(others))
    if steady and rates_differ(study, rows):
        each = [f"{m.number(rates[row])} kbit/s{study.at(row, others)}" for row in rows]
        yield f"The wire rates differ: {m.listed(each, _MOST_NAMES)}."


def unconverged(study: StudyResults) -> Iterator[str]:
    if count := list(study.points.get("converged", [])).count(False):
        yield (
            f"{count} of {m.counted(len(study.points), 'point')} reached the limit on replications "
            "with an interval still wider than asked."
        )
