"""The range of a y axis. The measured values decide it, and an interval may run off its edge."""

from collections.abc import Iterable, Sequence

import numpy as np

from analysis.plots.chart import Curves, Numbers, Scale

_INTERVAL_ROOM = 0.5
"""On each side, intervals may widen a linear axis by this share of the values' own span."""
_INTERVAL_FACTOR = 10
"""The same for a log axis, as a factor."""
_BACKDROP_FACTOR = 2
_MODEL_FACTOR = 100
"""A model that lies further below all that was measured runs off the foot of a log axis."""


def values_covered(panels: Sequence[Curves]) -> Numbers:
    """Every value that the y scale of some panels has to cover."""
    scale = panels[0].y
    every = [series for panel in panels for series in panel.series]
    measured = [series for series in every if series.stroke not in ("model", "backdrop")]

    def drawable(parts: Iterable[Numbers | None]) -> Numbers:
        values = np.concatenate([np.empty(0), *(part for part in parts if part is not None)])
        return values[np.isfinite(values) & ((values > 0) | (not scale.log))]

    levels = np.array([level for panel in panels for level in panel.levels.values()], float)
    bounds = [s.upper[s.y == 0] for s in measured if s.upper is not None and scale.log]
    values = drawable([levels, *bounds, *(series.y for series in measured)])
    ends = drawable(end for series in measured for end in (series.lower, series.upper))
    models = drawable(series.y for series in every if series.stroke == "model")
    backdrops = drawable(series.y for series in every if series.stroke == "backdrop")
    if not len(values):
        return np.concatenate([models, backdrops])
    low, high = values.min(), values.max()
    if scale.log:
        ends = ends[ends > low / _INTERVAL_FACTOR].clip(max=high * _INTERVAL_FACTOR)
        models = models[models > low / _MODEL_FACTOR]
    elif high > low:
        span = high if scale.from_zero else max(high - low, scale.least_span)
        ends = ends.clip(low - _INTERVAL_ROOM * span, high + _INTERVAL_ROOM * span)
    return np.concatenate([values, ends, models, backdrops.clip(max=_BACKDROP_FACTOR * high)])


def axis_limits(scale: Scale, values: Numbers) -> tuple[float, float]:
    if not len(values):
        return (1e-6, 1.0) if scale.log else (0.0, 1.0)
    low, high = float(values.min()), float(values.max())
    if scale.log:
        margin = max((high / low) ** 0.06, (10 * low / high) ** 0.5)
        return low / margin, high * margin
    if scale.from_zero:
        return 0.0, max(1.06 * high, scale.least_span) or 1.0
    margin = max(0.06 * (high - low), (scale.least_span - high + low) / 2) or 0.5
    return low - margin, high + margin
