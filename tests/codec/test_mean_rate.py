"""The search, on made-up coders whose rate is a known function of the step."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codec.mean_rate import reach_mean_rate
from codec.settings import CodecInputError
from codec.stream import CodedClip, Packing, Payloads, Setup
from codec.video import VideoFormat


def search(rate_bps, cells_at, side=16):
    """The rate reached, and the number of encodes it took."""
    steps, one_second = [], Setup(None, VideoFormat(side, side, Fraction(25)), 25)

    def encode_at(step):
        steps.append(step)
        cells = round(cells_at(step))
        payloads = Payloads(np.empty(0, np.uint8), 48 * np.arange(cells + 1))
        return CodedClip(one_second, payloads, np.zeros(cells), np.zeros(cells), np.zeros(25))

    coded = reach_mean_rate(rate_bps, encode_at, Packing(), first=10, finest=1, coarsest=200)
    return 424 * len(coded.payloads), len(steps)


@pytest.mark.parametrize(("side", "miss", "most_encodes"), [(16, 0.003, 6), (2000, 0.01, 5)])
@given(st.floats(0.6, 1.8), st.floats(0, 200), st.floats(1.5, 60))
def test_smooth_curve_takes_few_encodes(side, miss, most_encodes, slope, overhead, step):
    def cells_at(step):
        return overhead + 3e5 / step**slope

    reached, encodes = search(424 * cells_at(step), cells_at, side)
    assert reached == pytest.approx(424 * cells_at(step), rel=miss)
    assert encodes <= most_encodes


@given(st.floats(2, 60))
def test_ragged_curve_is_still_met(step):
    reached, _ = search(424e4 / step, lambda s: 1e4 / s * (1 + 0.04 * np.sin(1e4 * s)))
    assert reached == pytest.approx(424e4 / step, rel=0.02)


@pytest.mark.parametrize(
    ("rate_bps", "cells_at", "message"),
    [
        (1e3, lambda step: 1e4 / step, "coarsest coding takes 21.2 kbit/s"),
        (1e7, lambda step: 1e4 / step, "finest coding takes only 4240 kbit/s"),
        (424 * 14, lambda step: 20 if step < 7 else 10, "nearest is 4.24 kbit/s"),
    ],
)
def test_rate_out_of_reach_is_refused_with_one_in_reach(rate_bps, cells_at, message):
    with pytest.raises(CodecInputError, match=message):
        search(rate_bps, cells_at)
