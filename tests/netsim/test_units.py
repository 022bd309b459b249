import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim import units


@pytest.mark.parametrize(
    "typed", [155.52e6, "155.52e6", "155.52 Mbps", "155,52 Mb/s", "155520 KBIT/S", "0.15552Gbit/s"]
)
def test_a_rate_as_people_type_it(typed):
    assert units.parse_rate(typed) == 155_520_000


def test_named_lines_and_cell_rates():
    assert units.parse_rate("OC-3") == 149_760_000
    assert units.parse_rate("1000 cells/s") == 424_000


@pytest.mark.parametrize("typed", ["10 µs", "10μs", "10us", "0.01 ms", "1e-5 s", "0,01 MS"])
def test_a_time_as_people_type_it(typed):
    assert units.parse_time(typed) == 10_000_000


@pytest.mark.parametrize(
    ("parse", "typed", "cause"),
    [
        (units.parse_rate, "1,500 kbit/s", "decimals or thousands"),
        (units.parse_rate, "2 MB/s", "bits or bytes"),
        (units.parse_rate, 155.52, "add a unit, like 155.52 Mbit/s"),
        (units.parse_rate, True, "not a rate"),
        (units.parse_time, 10, "with a unit"),
        (units.parse_time, "-1 s", "out of range"),
        (units.parse_ratio, "1 ms", "not a ratio"),
    ],
)
def test_what_is_ambiguous_is_refused(parse, typed, cause):
    with pytest.raises(ValueError, match=cause):
        parse(typed)


@given(st.floats(1, units.MAX_RATE_BPS), st.integers(0, units.MAX_TIME_PS))
def test_what_is_written_reads_back_exactly(rate_bps, time_ps):
    assert units.parse_rate(units.format_rate(rate_bps)) == rate_bps
    assert units.parse_time(units.format_time(time_ps)) == time_ps
