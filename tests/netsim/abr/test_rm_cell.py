import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.abr.rm_cell import RmCell, rate_word, word_rate


@pytest.mark.parametrize(
    ("rate", "word", "read_back"),
    [
        (0, 0x0000, 0),
        (1, 0x4000, 1),
        (10, 0x4680, 10),
        (1000, 0x53E8, 1000),
        (2e6 / 424, 0x584D, 4712),
        (149.76e6 / 424, 0x64B1, 352_768),
        (1e12, 0x7FFF, 4_290_772_992),
    ],
)
def test_rate_words(rate, word, read_back):
    assert (rate_word(rate), word_rate(word)) == (word, read_back)


@given(st.floats(1, 4e9))
def test_a_word_rounds_down_by_less_than_a_512th(rate):
    assert rate * (1 - 1 / 512) < word_rate(rate_word(rate)) <= rate


def test_the_bytes_of_a_forward_cell():
    expected = "0100" + "64b1" + "53e8" + "0000" + "00" * 8 + "6a" * 30 + "0399"
    assert RmCell(er=0x64B1, ccr=0x53E8, mcr=0).payload().hex() == expected


@given(st.builds(RmCell, *[st.integers(0, 0x7FFF)] * 3, *[st.booleans()] * 3))
def test_flags_are_in_place_and_a_shift_register_accepts_the_crc(cell):
    payload, register = cell.payload(), 0
    assert payload[1] == 0x80 * cell.backward + 0x20 * cell.ci + 0x10 * cell.ni
    for bit in "".join(f"{byte:08b}" for byte in payload):
        register = register << 1 | int(bit)
        register ^= 0x633 * (register >> 10)
    assert (len(payload), register) == (48, 0)
