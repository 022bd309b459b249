"""What a search asked for and what it found."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from analysis.condition import UNDECIDED, Condition, in_words
from analysis.report.dimension import make_dimension
from analysis.report.measures import PSNR, Measure, listed, measure_of, number, ratio
from analysis.report.results import StudyResults

_MOST_ANSWERS = 6


@dataclass(frozen=True)
class Limit:
    """A condition as the report shows it."""

    measure: Measure
    sign: str
    limit: float
    """In the measure's unit."""

    @property
    def limit_text(self) -> str:
        digits = self.measure.digits if self.measure.is_loss else number
        return f"{digits(self.limit)} {self.measure.unit}".strip()

    @property
    def level(self) -> dict[str, float]:
        return {self.limit_text: self.limit}

    def __str__(self) -> str:
        return f"{self.measure.name} {self.sign} {self.limit_text}"


def condition_of(study: StudyResults) -> Limit | None:
    if not len(study.search):
        return None
    result, at_least, bound = Condition.parse(study.search["condition"].iloc[0])
    measure = study.terms.measure(measure_of(result))
    return Limit(measure, "≥" if at_least else "≤", measure.factor * bound)


class Answer(NamedTuple):
    """One search, in words."""

    setting: str
    """The point of the sweep at which it ran."""
    value: str
    """Empty if no value meets the condition."""
    note: str


def search_findings(study: StudyResults) -> Iterator[str]:
    """The answers that hold, then those that the runs could not give."""
    first, found = study.search.iloc[0], list(answers(study))
    subject = f"The {first['find']} {searched_name(study)} that gives {condition_of(study)}"
    decided = [
        (answer.value or "none in the range searched") + _for([answer])
        for answer in found
        if answer.value != UNDECIDED
    ]
    if decided:
        confidence = ratio(first["confidence"])
        yield f"{subject}, with {confidence} confidence, is {listed(decided, _MOST_ANSWERS)}."
    yield from _quality_at_answers(study)
    if undecided := [answer for answer in found if answer.value == UNDECIDED]:
        notes = {answer.note for answer in undecided}
        why = f": {notes.pop()}" if len(notes) == 1 else "; the table says what would settle each"
        yield f"{'It' if decided else subject} is undecided{_for(undecided)}{why}."


def _quality_at_answers(study: StudyResults) -> Iterator[str]:
    """A bound on one priority's loss says nothing of the picture, so give that too."""
    limit, key = condition_of(study), study.search["key"].iloc[0]
    if not (limit and limit.measure.is_loss and study.folder.has_video):
        return
    keys = [other for other in study.folder.swept if other in study.search and other != key]
    tried = study.points[study.points[PSNR.column].notna()]
    clauses = []
    for answer, row in zip(answers(study), study.search.to_dict("records"), strict=True):
        place = {other: row[other] for other in keys} | {key: row["value"]}
        points = tried[(tried[list(place)] == list(place.values())).all(axis=1)]
        clauses += [PSNR.phrase(point) + _for([answer]) for _, point in points.iterrows()]
    if clauses:
        yield f"Received PSNR is then {listed(clauses, _MOST_ANSWERS)}."


def _for(found: list[Answer]) -> str:
    settings = [answer.setting for answer in found if answer.setting]
    return f" for {listed(settings, _MOST_ANSWERS)}" if settings else ""


def answers(study: StudyResults) -> Iterator[Answer]:
    key = study.search["key"].iloc[0]
    others = [other for other in study.folder.swept if other != key and other in study.search]
    for row in study.search.to_dict("records"):
        setting = ", ".join(_setting(study, other, row[other]) for other in others)
        value = "" if row["value"] == "" else _setting(study, key, row["value"])
        value = value.removeprefix(searched_name(study)).strip()
        yield Answer(setting, in_words(row, value), str(row.get("note", "")))


def searched_name(study: StudyResults) -> str:
    return make_dimension(study.search["key"].iloc[0], ["0"], "", study.folder.swept).name


def _setting(study: StudyResults, key: str, value: Any) -> str:
    unit = study.folder.manifest.get("units", {}).get(key, "")
    return make_dimension(key, [str(value)], unit, study.folder.swept).settings[0]
