"""Conditions such as ``psnr >= 33``, which a search asks for and its report states."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from netsim.units import parse_ratio

UNDECIDED = "undecided"

_CONDITION = re.compile(r"\s*(\w+)\s*(>=|≥|<=|≤)\s*(.+?)\s*(?:dB)?\s*", re.IGNORECASE)


class Condition(NamedTuple):
    """A bound on the mean of one result."""

    result: str
    at_least: bool
    bound: float

    @classmethod
    def parse(cls, text: str) -> "Condition":
        match = _CONDITION.fullmatch(text)
        if not match:
            raise ValueError(f"{text!r} is no condition; write it like psnr >= 33 or clr <= 1e-4")
        return cls(match[1].lower(), match[2] in (">=", "≥"), parse_ratio(match[3]))


def in_words(answer: Mapping[Any, Any], value: str) -> str:
    """A row of search.csv as "12", "at least 12" or "undecided"; empty if no value will do."""
    status = answer.get("status")
    if status is None and "end of the range" in answer["note"]:  # the column is not in all folders
        status = "at_least" if answer["find"] == "largest" else "at_most"
    if status in ("at_least", "at_most"):
        return f"{status.replace('_', ' ')} {value}"
    return UNDECIDED if status == UNDECIDED else value
