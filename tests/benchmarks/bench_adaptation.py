"""Reassembly runs for every replication: how it compares with a bare SimPy queue, per cell."""

import random
from fractions import Fraction
from functools import partial

import numpy as np
import simpy

from netsim.adaptation import Transport, adapt, reassemble
from netsim.flows import NEVER, Fates, Messages
from tests.benchmarks.timing import best_seconds, report

CELLS, SIMPY_CELLS, LOSS = 200_000, 10_000, 0.02
CASES = {
    "raw": {},
    "AAL5, 4 cells a PDU": {"aal": "aal5"},
    "AAL1, RS(128,124)": {"aal": "aal1", "fec": {"base": {"data": 124, "parity": 4}}},
    "AAL5, RS(16,12)": {"aal": "aal5", "fec": {"base": {"data": 12, "parity": 4}}},
}


def bare_simpy_queue():
    env = simpy.Environment()
    waiting = simpy.Store(env)

    def source():
        for _ in range(SIMPY_CELLS):
            yield env.timeout(random.expovariate(0.95))
            if len(waiting.items) < 19:
                waiting.put(None)

    def server():
        while True:
            yield waiting.get()
            yield env.timeout(1)

    env.process(source())
    env.process(server())
    env.run()


def main():
    rng = np.random.default_rng(1)
    for name, keys in CASES.items():
        transport = Transport(**keys)
        count = CELLS * 48 // transport.payload_bytes
        offsets = np.arange(count + 1) * transport.payload_bytes
        frame = (np.arange(count) // 100).astype(np.int32)
        data, clp = rng.integers(0, 256, offsets[-1], np.uint8), np.zeros(count, np.uint8)
        messages = Messages(data, offsets, frame, clp, int(frame[-1]) + 1, Fraction(30))
        cells = adapt(messages, transport)
        lost = rng.random(len(cells)) < LOSS
        fates = Fates(lost.astype(np.uint8), np.where(lost, NEVER, cells.sent_ps))
        sending, receiving, peer = best_seconds(
            partial(adapt, messages, transport),
            partial(reassemble, cells, fates, transport, 10**12),
            bare_simpy_queue,
        )
        report(
            f"Reassembly over a bare SimPy queue, {name}",
            len(cells) / receiving / (SIMPY_CELLS / peer),
            detail=f"{len(cells) / receiving / 1e6:.1f} million cells/s; "
            f"adapting {len(cells) / sending / 1e6:.1f} million",
        )


if __name__ == "__main__":
    main()
