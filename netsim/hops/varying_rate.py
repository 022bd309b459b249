"""A link's rate: constant, in steps, or from a trace."""

import re
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from netsim.files import read_link_trace
from netsim.hops.link import Link, opportunity_link, stepped_link
from netsim.settings import InputFile, Settings
from netsim.units import Rate, RateOrZero, Time, format_time

MAX_STEPS = 10_000


class RateSteps(Settings):
    """A rate that changes at given times."""

    steps: tuple[tuple[Time, RateOrZero], ...] = Field(min_length=1, max_length=MAX_STEPS)
    """Pairs of a time and the rate from then on, starting at 0 s. A rate of 0 is an outage."""

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        if first_ps := self.steps[0][0]:
            raise ValueError(f"the first step is at {format_time(first_ps)}; begin at 0 s")
        for (before_ps, _), (time_ps, _) in pairwise(self.steps):
            if time_ps <= before_ps:
                raise ValueError(
                    f"the step at {format_time(time_ps)} follows that at {format_time(before_ps)}; "
                    "give the time at which each begins, in rising order"
                )
        if self.steps[-1][1] < 1:
            raise ValueError("the last step is an outage without end; add a step that ends it")
        return self

    def link(self) -> Link:
        starts_ps, rates_bps = zip(*self.steps, strict=True)
        return stepped_link(np.array(starts_ps), np.array(rates_bps))


class RateFile(Settings):
    """A rate that follows a recorded trace, repeated as often as needed."""

    file: InputFile
    """A mahimahi trace, or two columns of seconds and Mbit/s."""

    def link(self) -> Link:
        trace = read_link_trace(self.file)
        if trace.rates_bps is None:
            return opportunity_link(trace.times_ps)
        return stepped_link(trace.times_ps[:-1], trace.rates_bps[1:], int(trace.times_ps[-1]))


def _form(rate: object) -> str:
    if isinstance(rate, dict):
        return "trace" if "file" in rate else "stepped"
    if isinstance(rate, RateFile):
        return "trace"
    return "stepped" if isinstance(rate, RateSteps) else "constant"


def _point_to_other_forms(rate: object) -> object:
    if isinstance(rate, list | tuple):
        raise ValueError("a list is not a rate; write {steps: [[0 s, 1 Mbit/s], …]}, or use sweep")
    if isinstance(rate, str) and re.fullmatch(r"[^\d\s.+,-]\S*[./]\w+|\.+/\S+", rate):
        raise ValueError(f"{rate!r} is not a rate; for a trace, write {{file: {rate}}}")
    return rate


LinkRate = Annotated[
    Annotated[Rate, BeforeValidator(_point_to_other_forms), Tag("constant")]
    | Annotated[RateSteps, Tag("stepped")]
    | Annotated[RateFile, Tag("trace")],
    Discriminator(_form),
]
