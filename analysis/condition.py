"""Conditions such as ``psnr >= 33``, which a search asks for and its report states."""

import re
from typing import NamedTuple

from netsim.units import parse_ratio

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
