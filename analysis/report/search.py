"""What a search asked for and what it found."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from analysis.condition import Condition
from analysis.report.dimension import make_dimension
from analysis.report.measures import Measure, listed, measure_of, number, ratio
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
    measure = measure_of(result)
    return Limit(measure, "≥" if at_least else "≤", measure.factor * bound)


def search_findings(study: StudyResults) -> Iterator[str]:
    first = study.search.iloc[0]
    found = [
        (value or "none in the range searched") + (f" for {setting}" if setting else "")
        for setting, value, _ in answers(study)
    ]
    yield (
        f"The {first['find']} {searched_name(study)} that gives {condition_of(study)}, with "
        f"{ratio(first['confidence'])} confidence, is {listed(found, _MOST_ANSWERS)}."
    )


def answers(study: StudyResults) -> Iterator[tuple[str, str, str]]:
    """For each search: the setting it ran at, the value it found (or nothing), and its note."""
    key = study.search["key"].iloc[0]
    others = [other for other in study.folder.swept if other != key and other in study.search]
    for row in study.search.to_dict("records"):
        setting = ", ".join(_setting(study, other, row[other]) for other in others)
        value = "" if row["value"] == "" else _setting(study, key, row["value"])
        yield setting, value.removeprefix(searched_name(study)).strip(), str(row.get("note", ""))


def searched_name(study: StudyResults) -> str:
    return make_dimension(study.search["key"].iloc[0], ["0"], "", study.folder.swept).name


def _setting(study: StudyResults, key: str, value: Any) -> str:
    unit = study.folder.manifest.get("units", {}).get(key, "")
    return make_dimension(key, [str(value)], unit, study.folder.swept).settings[0]
