"""The arithmetic coder, by itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codec.subband.entropy import arithmetic
from codec.subband.entropy.arithmetic import ONE

SYMBOLS = st.one_of(
    st.tuples(st.just(arithmetic.code_bit), st.integers(1, ONE - 1), st.booleans()),
    st.tuples(st.just(arithmetic.code_signed), st.integers(0, 6), st.integers(-9999, 9999)),
    st.integers(1, 1 << 30).flatmap(
        lambda count: st.tuples(
            st.just(arithmetic.code_uniform), st.just(count), st.integers(0, count - 1)
        )
    ),
)


def code(coder, symbols):
    """The values that fit."""
    arithmetic.restart(coder)
    values = []
    for function, parameter, value in symbols:
        value = function(coder, parameter, value if coder["writing"] else type(value)())
        if coder["full"]:
            break
        values.append(value)
    return values


def round_trip(symbols, size):
    writer, reader = np.zeros(2, arithmetic.CODER)
    writer["writing"], writer["size"], reader["size"] = True, size, size
    written = code(writer, symbols)
    arithmetic.finish(writer)
    reader["bytes"][:size] = writer["bytes"][:size]
    assert code(reader, symbols) == written == [value for _, _, value in symbols[: len(written)]]
    return written


@given(st.lists(SYMBOLS, min_size=20, max_size=80), st.integers(4, 48))
def test_both_ends_stop_at_the_same_symbol(symbols, size):
    round_trip(symbols, size)


@pytest.mark.parametrize("chance_of_one", [0.5, 0.1, 0.97])
def test_a_payload_holds_its_size_in_information(chance_of_one):
    bits = (np.random.default_rng(0).random(4000) < chance_of_one).tolist()
    symbols = [(arithmetic.code_bit, round(ONE * (1 - chance_of_one)), bit) for bit in bits]
    chances = np.where(round_trip(symbols, 48), chance_of_one, 1 - chance_of_one)
    assert -np.log2(chances).sum() == pytest.approx(384, abs=5)
