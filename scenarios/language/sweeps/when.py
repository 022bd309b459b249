"""Changes that a variant makes only at some points: ``when KEY >= VALUE``."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scenarios.language.document import KeyPath
from scenarios.language.draft import Draft, change_of, scenario_shape
from scenarios.language.keys import Change, as_text, value_at
from scenarios.language.sweeps.ranges import Scale

_WHEN = re.compile(r"\s*when\s+([^\s<>=≤≥]+)\s*(>=|≥|<=|≤|==)\s*(\S.*?)\s*", re.IGNORECASE)
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    ">=": operator.ge, "≥": operator.ge, "<=": operator.le, "≤": operator.le, "==": operator.eq,
}  # fmt: skip


@dataclass(frozen=True)
class When:
    """Changes for the points at which one key compares so with a bound."""

    written_at: KeyPath
    changes: tuple[Change, ...]

    def holds(self, point: Draft) -> bool:
        if not (match := _WHEN.fullmatch(str(self.written_at[-1]))):
            example = "when network.hops.0.loss.rate >= 1%"
            raise point.error(self.written_at, f"write it like '{example}', with >=, <= or ==")
        key, comparison, bound = match.groups()
        path = change_of(key, None, "").path
        if shorthand := scenario_shape().at(path, point.data).shorthand:
            path = (*path, shorthand)
        if (value := value_at(point.data, path)) is None:
            raise point.error(self.written_at, f"{key} is neither swept nor set; give it a value")
        scale = Scale.of(scenario_shape().at(path, point.data), bound)
        return _COMPARISONS[comparison](*(self._amount(v, scale, point) for v in (value, bound)))

    def _amount(self, value: Any, scale: Scale, point: Draft) -> float:
        try:
            return scale.read(value)
        except ValueError:
            cause = f"{as_text(value)!r} is no amount of this key; compare numbers, rates or times"
            raise point.error(self.written_at, cause) from None
