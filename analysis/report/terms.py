"""The report is written in ATM's words, and reworded for a study that sends packets."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from analysis.report.measures import Measure, sentence_case

_PACKET_WORDS = {
    "cell": "packet",
    "cells": "packets",
    "CLP": "Priority",
    "CLP=0": "high-priority",
    "CLP=1": "low-priority",
}
_MIXED_WORDS = _PACKET_WORDS | {"cell": "cell or packet", "cells": "cells or packets"}
_ATM_WORD = re.compile(r"\b(?:[Cc]ells?|CLP(?:=[01])?)\b")


@dataclass(frozen=True)
class Terms:
    """Call it with the report's own text, never with a user's."""

    protocols: Collection[str]

    def __call__(self, text: str) -> str:
        if "rtp" not in self.protocols:
            return text
        words = _MIXED_WORDS if "atm" in self.protocols else _PACKET_WORDS
        return _ATM_WORD.sub(lambda w: words.get(w[0]) or sentence_case(words[w[0].lower()]), text)

    def measure(self, measure: Measure) -> Measure:
        return replace(measure, name=self(measure.name), unit=self(measure.unit))
