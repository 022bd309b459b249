from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from netsim import Fate, Fates, Messages, NetworkInputError, Transport, adapt, reassemble
from netsim.flows import NEVER


def noise(sizes, layers=0, per_frame=3):
    frame = np.arange(len(sizes), dtype=np.int32) // per_frame
    data = np.random.default_rng(1).integers(0, 256, sum(sizes), np.uint8)
    layers = np.broadcast_to(layers, len(sizes)).astype(np.uint8)
    return Messages(data, np.cumsum([0, *sizes]), frame, layers, int(frame[-1]) + 1, Fraction(25))


def each(messages):
    return [part.tobytes() for part in np.split(messages.data, messages.offsets[1:-1])]


def fates_of(packets, lost):
    return Fates(np.uint8(Fate.LINK) * lost, np.where(lost, NEVER, packets.sent_ps))


def test_a_packet_is_rfc_3550s_header_and_its_message():
    messages = noise([5, 1160, 7, 9], [0, 1, 1, 0])
    packets = adapt(messages, Transport(protocol="rtp"))
    assert packets.size_bytes.tolist() == [45, 1200, 47, 49]
    assert packets.clp.tolist() == [0, 1, 1, 0]
    rtp = [
        row[8 : size - 20].tobytes()
        for row, size in zip(packets.payload, packets.size_bytes, strict=True)
    ]
    assert [packet[12:] for packet in rtp] == each(messages)
    assert [packet[:12].hex(" ", 4) for packet in rtp] == [
        "80600000 00000000 00000001",
        "80600001 00000000 00000001",
        "80e00002 00000000 00000001",  # the marker ends the frame
        "80e00003 00000e10 00000001",  # 40 ms at 90 kHz
    ]


codes = st.none() | st.fixed_dictionaries({"data": st.integers(1, 9), "parity": st.integers(1, 3)})


@settings(max_examples=40)
@given(
    sizes=st.lists(st.integers(0, 72), min_size=1, max_size=60),
    base=codes,
    enhancement=codes,
    interleave=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_message_arrives_if_its_packet_or_enough_of_its_block_does(
    sizes, base, enhancement, interleave, seed
):
    fec, rng = {"base": base, "enhancement": enhancement}, np.random.default_rng(seed)
    transport = Transport(protocol="rtp", mtu=128, fec=fec, interleave=interleave)
    messages = noise(sizes, rng.integers(0, 2, len(sizes)), per_frame=7)
    packets = adapt(messages, transport)
    lost = rng.random(len(packets)) < 0.25
    received = reassemble(packets, fates_of(packets, lost), transport)

    expected = np.zeros(len(sizes), bool)
    for layer, code in enumerate((base, enhancement)):
        own, code = np.flatnonzero(packets.layer == layer), code or {"data": 1, "parity": 0}
        for start in range(0, len(own), length := code["data"] + code["parity"]):
            block = own[start : start + length]
            known = ~lost[block] | (lost[block].sum() <= code["parity"])
            expected[packets.message[block[known & ~packets.parity[block]]]] = True
    assert received.arrived.tolist() == expected.tolist()
    kept = [message for message, is_in in zip(each(messages), expected, strict=True) if is_in]
    assert (each(received) if kept else []) == kept
    assert packets.size_bytes.max() <= 128


def test_the_cost_that_an_encoder_is_told_is_that_of_the_packets():
    sizes = np.random.default_rng(2).integers(50, 1100, 600)
    messages = noise(sizes, np.arange(600) % 2)
    for fec in ({}, {"base": {"data": 5, "parity": 2}}):
        transport = Transport(protocol="rtp", fec=fec)
        told = transport.wire_bytes(sizes, messages.clp)
        assert told == pytest.approx(adapt(messages, transport).size_bytes.sum(), rel=1e-4)


@pytest.mark.parametrize("fec", [{}, {"enhancement": {"data": 6, "parity": 1}}])
def test_sequence_numbers_come_round(fec):
    transport, count = Transport(protocol="rtp", mtu=128, fec=fec), 70_000
    messages = noise([2] * count, np.arange(count) % 40_000 > 0, per_frame=1000)
    packets = adapt(messages, transport)
    lost = (np.arange(len(packets)) % 1000 == 500) & bool(fec)
    assert np.array_equal(
        reassemble(packets, fates_of(packets, lost), transport).data, messages.data
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"protocol": "rtp", "aal": "aal5"}, "`aal` means nothing under `protocol: rtp`"),
        ({"protocol": "rtp", "pdu_cells": 8}, "`pdu_cells` means nothing"),
        ({"protocol": "rtp", "sequence_numbers": True}, "`sequence_numbers` means nothing"),
        ({"mtu": 1500}, "set `protocol: rtp`"),
        ({"protocol": "rtp", "mtu": "10 kB"}, "use 128 to 9,000"),
    ],
)
def test_keys_that_cannot_apply_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Transport(**keys)


def test_a_message_longer_than_a_packet_is_refused():
    with pytest.raises(NetworkInputError, match="1,161 bytes, but a packet carries at most 1,160"):
        adapt(noise([1161]), Transport(protocol="rtp"))
