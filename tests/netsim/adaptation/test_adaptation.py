from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from netsim.adaptation import Transport, adapt, reassemble
from netsim.adaptation.header import cell_headers
from netsim.flows import NEVER, Fate, Fates, Messages
from netsim.settings import NetworkInputError

MS = 10**9


def messages_of(payloads, *, per_frame=10, clp=None, fps=Fraction(10)):
    frame = (np.arange(len(payloads)) // per_frame).astype(np.int32)
    return Messages(
        data=np.frombuffer(b"".join(payloads), np.uint8),
        offsets=np.cumsum([0, *map(len, payloads)]),
        frame=frame,
        clp=np.zeros(len(payloads), np.uint8) if clp is None else np.array(clp, np.uint8),
        frames=int(frame.max(initial=0)) + 1,
        fps=fps,
    )


def noise(count, size):
    rng = np.random.default_rng(1)
    return [rng.bytes(size) for _ in range(count)]


def carry(cells, lost=(), playout_ps=None):
    """Deliver cells after 1 ms, and wipe the lost ones so that the receiver cannot peek."""
    gone = np.isin(np.arange(len(cells)), list(lost))
    fates = Fates(
        np.where(gone, Fate.LINK, Fate.DELIVERED).astype(np.uint8),
        np.where(gone, NEVER, cells.sent_ps + MS),
    )
    wiped = replace(cells, payload=cells.payload * ~gone[:, None])
    return reassemble(wiped, fates, cells.transport, playout_ps)


def payloads_of(received):
    return [received.data[start:end].tobytes() for start, end in pairwise(received.offsets)]


def missing(received):
    return np.flatnonzero(~received.arrived).tolist()


def test_headers_and_their_hec_match_the_published_vectors():
    assert cell_headers(0, 0, False, [1, 0]).tobytes().hex() == "00000001520000000055"
    assert cell_headers(0xAB, 0x1234, True, 1)[0, :4].tobytes().hex() == "0ab12343"


@pytest.mark.parametrize(
    ("message", "crc"),
    [(bytes(40), "864d7f99"), (b"\xff" * 40, "c55e457a"), (bytes(range(1, 41)), "bf671ed0")],
)
def test_aal5_trailers_match_the_published_vectors(message, crc):
    cells = adapt(messages_of([message]), Transport(aal="aal5"))
    assert cells.payload.tobytes() == message + bytes.fromhex("00000028" + crc)


def test_aal1_headers_match_the_published_vectors():
    cells = adapt(messages_of(noise(9, 47)), Transport(aal="aal1"))
    assert cells.payload[:, 0].tobytes().hex(" ") == "00 17 2d 3a 4e 59 63 74 00"


def test_one_lost_cell_voids_its_pdu_and_a_lost_last_cell_voids_the_next_too():
    cells = adapt(messages_of(noise(4, 100)), Transport(aal="aal5"))
    assert cells.ends_pdu.tolist() == [False, False, True] * 4
    assert missing(carry(cells, lost=[4])) == [1]
    assert missing(carry(cells, lost=[5])) == [1, 2]
    assert missing(carry(cells, lost=[3, 4, 5])) == [1]


def test_the_crc_catches_a_pdu_spliced_from_two():
    cells = adapt(messages_of(noise(3, 100)), Transport(aal="aal5"))
    assert missing(carry(cells, lost=[1, 2, 3])) == [0, 1]


def test_a_lost_enhancement_cell_never_costs_a_base_pdu():
    cells = adapt(messages_of(noise(4, 100), clp=[0, 1, 0, 0]), Transport(aal="aal5"))
    assert missing(carry(cells, lost=[5])) == [1]


codes = st.none() | st.fixed_dictionaries({"data": st.integers(1, 20), "parity": st.integers(0, 5)})
transports = st.builds(
    Transport,
    aal=st.sampled_from(["raw", "aal1", "aal5"]),
    pdu_cells=st.integers(1, 5),
    pacing=st.sampled_from(["even", "burst"]),
    priority=st.booleans(),
    interleave=st.booleans(),
    fec=st.fixed_dictionaries({"base": codes, "enhancement": codes}),
)


@pytest.mark.parametrize("loss", [0, 0.1, 0.6, 1])
@given(transport=transports, count=st.integers(0, 120), seed=st.integers(0, 99))
def test_whatever_is_received_is_what_was_sent(transport, count, seed, loss):
    rng = np.random.default_rng(seed)
    sent = [rng.bytes(rng.integers(0, transport.payload_bytes + 1)) for _ in range(count)]
    messages = messages_of(sent, clp=rng.integers(0, 2, count))
    cells = adapt(messages, transport)
    received = carry(cells, np.flatnonzero(rng.random(len(cells)) < loss))

    padded = 0 if transport.aal == "aal5" else transport.payload_bytes
    assert payloads_of(received) == [
        sent[index].ljust(padded, b"\0") for index in np.flatnonzero(received.arrived)
    ]
    if loss in (0, 1):
        assert received.arrived.tolist() == [not loss] * count
    assert cells.payload.shape == (len(cells), 48)
    assert np.all(np.diff(cells.sent_ps) >= 0)
    assert np.array_equal(cells.clp, cells.layer * transport.priority)
    short_blocks = sum(code.parity for code in map(transport.code, (0, 1)) if code)
    quoted = transport.wire_bytes(np.diff(messages.offsets), messages.clp) / 53
    assert -1e-9 <= len(cells) - quoted <= short_blocks
    assert Transport.model_validate(transport.model_dump(mode="json")) == transport


@given(transport=transports)
def test_a_full_payload_wastes_no_cell(transport):
    cells = adapt(messages_of(noise(1, transport.payload_bytes)), transport)
    assert np.sum(~cells.parity) == (transport.pdu_cells if transport.aal == "aal5" else 1)


def test_pacing():
    messages = messages_of(noise(6, 48), per_frame=4)
    assert (adapt(messages, Transport()).sent_ps // MS).tolist() == [0, 25, 50, 75, 100, 150]
    burst = adapt(messages, Transport(pacing="burst"))
    assert (burst.sent_ps // MS).tolist() == [0, 0, 0, 0, 100, 100]
    assert burst.duration_ps == 200 * MS


def test_playout_counts_from_capture_when_a_smoothing_buffer_held_the_message():
    held = replace(messages_of(noise(2, 48), per_frame=1), captured=np.zeros(2, np.int32), frames=1)
    cells = adapt(held, Transport())
    assert (cells.sent_ps // MS).tolist() == [0, 100]
    assert missing(carry(cells, playout_ps=50 * MS)) == [1]


def test_the_frame_clock_is_exact_after_an_hour():
    messages = replace(messages_of([b"x"], fps=Fraction(30000, 1001)), frames=120_000)
    assert adapt(messages, Transport()).duration_ps == 4004 * 10**12


def test_a_late_cell_voids_its_pdu_but_not_the_next():
    cells = adapt(messages_of(noise(2, 100), per_frame=1), Transport(aal="aal5"))
    arrived_ps = np.maximum(cells.sent_ps, [0, 0, 90 * MS, 0, 0, 0])
    fates = Fates(np.zeros(6, np.uint8), arrived_ps)
    assert missing(reassemble(cells, fates, cells.transport, 90 * MS)) == []
    assert missing(reassemble(cells, fates, cells.transport, 90 * MS - 1)) == [0]


@pytest.mark.parametrize("count", [30, 97, 400])
def test_interleaving_spreads_any_burst_over_the_picture(count):
    cells = adapt(messages_of(noise(count, 48), per_frame=count), Transport(interleave=True))
    for start in range(count - 5):
        gaps = np.diff(missing(carry(cells, range(start, start + 5))))
        assert gaps.min() >= count // 15


def protected(count, data, parity, **keys):
    transport = Transport(fec={"base": {"data": data, "parity": parity}}, **keys)
    sent = noise(count, transport.payload_bytes)
    return sent, adapt(messages_of(sent), transport)


def test_parity_is_the_value_of_the_polynomial_through_the_data():
    def times(a, b):
        product = 0
        for bit in reversed(range(8)):
            product = product << 1 ^ (0x11D if product & 0x80 else 0) ^ (a if b >> bit & 1 else 0)
        return product

    word = [times(times(7, x) ^ 200, x) ^ 91 for x in range(8)]
    transport = Transport(fec={"base": {"data": 3, "parity": 5}})
    cells = adapt(messages_of([bytes([symbol]) for symbol in word[:3]]), transport)
    assert cells.payload[:, 2].tolist() == word


@pytest.mark.parametrize("count", [5, 3])
def test_any_erasures_up_to_the_parity_are_recovered_even_in_a_short_block(count):
    sent, cells = protected(count, data=5, parity=3)
    for lost in combinations(range(len(cells)), 3):
        assert payloads_of(carry(cells, lost)) == sent


def test_the_long_interleaver_recovers_four_cells_in_128_and_not_five():
    sent, cells = protected(248, data=124, parity=4, aal="aal1")
    assert len(cells) == 256
    received = carry(cells, [0, 50, 51, 123, 128, 129, 130, 131, 132])
    assert missing(received) == [124, 125, 126, 127, 128]
    assert payloads_of(received) == sent[:124] + sent[129:]
    assert received.cells_recovered == 4


def test_a_burst_longer_than_the_aal1_count_is_recovered():
    sent, cells = protected(100, data=40, parity=16, aal="aal5")
    assert payloads_of(carry(cells, range(50, 66))) == sent
    assert payloads_of(carry(cells, range(60, 76))) == sent


def test_recovery_resumes_after_an_outage_longer_than_the_sequence_numbers():
    sent, cells = protected(6000, data=10, parity=2)
    received = carry(cells, [*range(120, 6120), 6500])
    assert payloads_of(received) == sent[:100] + sent[5100:]
    assert missing(received) == list(range(100, 5100))


def test_waiting_for_the_block_counts_against_playout():
    _, cells = protected(80, data=40, parity=2)
    first_parity_ps = cells.sent_ps[40] + MS
    assert missing(carry(cells, [0], playout_ps=first_parity_ps)) == []
    assert missing(carry(cells, [0], playout_ps=first_parity_ps - 1)) == [0]


def test_residual_loss_follows_the_binomial_law():
    from scipy.stats import binom

    _, cells = protected(60_000, data=12, parity=2)
    lost = np.flatnonzero(np.random.default_rng(2).random(len(cells)) < 0.1)
    expected = 0.1 * binom.sf(1, 13, 0.1)
    assert 1 - carry(cells, lost).arrived.mean() == pytest.approx(expected, rel=0.1)


def test_what_cannot_be_carried_is_refused_with_a_remedy():
    with pytest.raises(NetworkInputError, match=r"49 bytes.*aal5"):
        adapt(messages_of([bytes(49)]), Transport())
    with pytest.raises(NetworkInputError, match=r"65,536 bytes.*smaller slices"):
        adapt(messages_of([bytes(65536)]), Transport(aal="aal5"))
    with pytest.raises(ValidationError, match="256 or less"):
        Transport(fec={"base": {"data": 250, "parity": 7}})
