"""The table of the best value at each setting of a sweep's other keys."""

from collections.abc import Iterable, Iterator

from analysis.report import measures as m
from analysis.report.dimension import Dimension
from analysis.report.findings.ranking import Ranking, rank, rates_differ
from analysis.report.page.tables import PageTable, make_table
from analysis.report.results import StudyResults


def best_tables(study: StudyResults) -> Iterator[PageTable]:
    """For each key that is a choice, its best value at every setting of the other keys."""
    if len(study.dimensions) < 2 or len(study.search):
        return
    choices = (
        [study.compared, *study.others(study.compared)]
        if len(study.dimensions) == 2
        else [study.compared]
    )
    for choice in choices:
        rankings = [rank(study, rows) for rows in study.groups(study.others(choice))]
        rankings = [ranking for ranking in rankings if ranking.gaps]
        if (
            rankings
            and not choice.is_environment
            and (choice is study.compared or choice.is_senders)
        ):
            yield _best_table(study, choice, rankings)


def _best_table(study: StudyResults, choice: Dimension, rankings: list[Ranking]) -> PageTable:
    def values(dimension: Dimension, rows: Iterable[int]) -> list[str]:
        return [study.name(row, [dimension]).removeprefix(f"{dimension.name} ") for row in rows]

    def close(ranking: Ranking) -> str:
        if ranking.tied:
            return m.listed(values(choice, ranking.tied))
        return "" if ranking.has_intervals else "untested: one run"

    def rates(ranking: Ranking) -> str:
        kbps = m.RATE.values(study.points)[ranking.rows]
        spread = f"{m.number(kbps.min())} to {m.number(kbps.max())}"
        return spread if rates_differ(study, ranking.rows) else ""

    best = [ranking.best for ranking in rankings]
    words = {m.sentence_case(d.name): values(d, best) for d in study.others(choice)}
    words[f"Best {choice.name}"] = values(choice, best)
    notes = {
        "Not clearly ahead of": list(map(close, rankings)),
        "Unequal wire rates (kbit/s)": list(map(rates, rankings)),
    }
    words |= {title: texts for title, texts in notes.items() if any(texts)}
    heading, measures = f"The best {choice.name} for each setting", [study.main_measure, m.RATE]
    return make_table(heading, "", "points", study.points.iloc[best], words, measures)
