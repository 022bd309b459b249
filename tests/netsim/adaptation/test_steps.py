"""The sender and the receiver, a few cells at a time."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim import Flow, Messages, Network, Transport, adapt, reassemble, simulate
from netsim.adaptation import ArrivedCells, Receiver, Sender

codes = st.none() | st.fixed_dictionaries({"data": st.integers(1, 12), "parity": st.integers(1, 4)})
transports = st.builds(
    Transport,
    aal=st.sampled_from(["raw", "aal1", "aal5"]),
    pacing=st.sampled_from(["even", "burst"]),
    interleave=st.booleans(),
    sequence_numbers=st.booleans(),
    fec=st.fixed_dictionaries({"base": codes, "enhancement": codes}),
)


def noise(transport, frames, per_frame, seed=0, layers=2):
    rng, count, size = np.random.default_rng(seed), frames * per_frame, transport.payload_bytes
    return Messages(
        data=rng.integers(0, 256, count * size, np.uint8),
        offsets=np.arange(count + 1) * size,
        frame=np.repeat(np.arange(frames, dtype=np.int32), per_frame),
        clp=rng.integers(0, layers, count).astype(np.uint8),
        frames=frames,
        fps=Fraction(10),
    )


def byte_strings(messages):
    return {bytes(part) for part in np.split(messages.data, messages.offsets[1:-1])}


def receive(cells, order, step):
    """What a receiver makes of these cells, given nothing but their bytes, headers and times."""
    receiver, found = Receiver(cells.transport), []
    receiver.expect([np.sum((cells.layer == layer) & ~cells.parity) for layer in (0, 1)])
    for start in range(0, len(order), step):
        own = order[start : start + step]
        times = start + np.arange(len(own))
        arrived = ArrivedCells(cells.layer[own], cells.ends_pdu[own], cells.payload[own], times)
        for messages in receiver.receive(arrived):
            found += zip(messages, messages.known_ps.tolist(), strict=True)
    return sorted(found)


@settings(max_examples=40)
@given(transport=transports, seed=st.integers(0, 99))
def test_sending_frame_by_frame_gives_the_same_cells(transport, seed):
    whole, sender = noise(transport, 5, 8, seed), Sender(transport)
    steps = []
    for n in range(6):  # the last period has no messages, and ends the open blocks
        own = slice(8 * n, 8 * n + 8)
        part = replace(whole, frame=whole.frame[own], clp=whole.clp[own], frames=n + 1)
        part = replace(part, offsets=whole.offsets[8 * n : 8 * n + 9])
        steps.append(sender.send(part, last=n == 5))
    at_once = adapt(whole, transport)
    for layer in (0, 1):
        payloads = np.concatenate([step.payload[step.layer == layer] for step in steps])
        assert np.array_equal(payloads, at_once.payload[at_once.layer == layer])
    early = at_once.frame < 3
    for column in ("sent_ps", "ready_ps", "message"):
        joined = np.concatenate([getattr(step, column) for step in steps[:3]])
        assert np.array_equal(joined, getattr(at_once, column)[early])


@settings(max_examples=40)
@given(transport=transports, seed=st.integers(0, 99), step=st.integers(1, 9))
def test_the_size_of_the_receivers_steps_changes_nothing(transport, seed, step):
    messages = noise(transport, 3, 8, seed)
    cells = adapt(messages, transport)
    order = np.flatnonzero(np.random.default_rng(seed).random(len(cells)) > 0.1)
    found = receive(cells, order, step)
    assert found == receive(cells, order, len(cells))
    assert {message for message, _ in found} <= byte_strings(messages)


@settings(max_examples=20)
@given(transport=transports, seed=st.integers(0, 99))
def test_numbered_cells_may_come_in_any_order_and_twice(transport, seed):
    transport = transport.model_copy(update={"sequence_numbers": True})
    messages = noise(transport, 3, 8, seed)
    cells = adapt(messages, transport)
    order = np.random.default_rng(seed).permutation(2 * len(cells)) // 2
    assert [message for message, _ in receive(cells, order, 7)] == sorted(byte_strings(messages))


def test_a_gap_of_most_of_the_numbers_is_not_taken_for_reordering():
    transport = Transport(fec={"base": {"data": 10, "parity": 2}})
    cells = adapt(messages := noise(transport, 60, 100, layers=1), transport)
    order = np.delete(np.arange(len(cells)), [*range(2400, 5400), 5403, 5404])
    sent = messages.data.reshape(6000, -1)
    expected = sorted(map(bytes, np.delete(sent, range(2000, 4500), axis=0)))
    assert [message for message, _ in receive(cells, order, 500)] == expected


@pytest.mark.parametrize(("numbered", "all_whole"), [(False, False), (True, True)])
def test_tagging_under_a_priority_scheduler_reorders_and_breaks_pdus(numbered, all_whole):
    transport = Transport(aal="aal5", pacing="burst", sequence_numbers=numbered)
    cells = adapt(noise(transport, 20, 5, layers=1), transport)
    network = Network(
        contracts={"video": {"policer": {"pcr": "1 Gbit/s", "scr": "60 kbit/s", "mbs": 10}}},
        hops=[{"rate": "70 kbit/s", "buffer": 1000, "scheduler": {"kind": "priority"}}],
    )
    fates = simulate(network, [Flow("video", cells)]).fates["video"]
    assert not fates.fate.any()
    assert (np.diff(fates.arrived_ps) < 0).any()
    assert reassemble(cells, fates, transport).arrived.all() == all_whole
