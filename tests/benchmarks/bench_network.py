"""The batch engine's speed, with all statistics on, against a bare SimPy queue and ns.py.

ns.py is optional, and needs nothing but SimPy here: pip install --no-deps ns-py
"""

import random
from collections import deque
from importlib.util import find_spec

import simpy

from netsim import Network, simulate
from tests.benchmarks.timing import best_seconds, data_folder, report

LOAD, BUFFER = 0.95, 20
PEER_CELLS = 100_000
"""The runs are about equally long, so that a busy machine disturbs them alike."""


def bare_simpy():
    """M/D/1/K with two processes and no statistics but the count of lost cells."""
    clock, draw, queue = simpy.Environment(), random.Random(1).expovariate, deque()
    wake, lost = clock.event(), 0

    def source():
        nonlocal lost
        for _ in range(PEER_CELLS):
            yield clock.timeout(draw(LOAD))
            if len(queue) == BUFFER:
                lost += 1
                continue
            queue.append(clock.now)
            if not wake.triggered:
                wake.succeed()

    def server():
        nonlocal wake
        while True:
            yield wake
            while queue:
                yield clock.timeout(1)
                queue.popleft()
            wake = clock.event()

    clock.process(source())
    clock.process(server())
    clock.run()
    return lost / PEER_CELLS


def ns_py():
    from ns.packet.dist_generator import DistPacketGenerator
    from ns.packet.sink import PacketSink
    from ns.port.port import Port

    clock, draw = simpy.Environment(), random.Random(1).expovariate
    source = DistPacketGenerator(clock, "source", lambda: draw(LOAD), lambda: 53)
    source.out = port = Port(clock, rate=424, qlimit=BUFFER)
    port.out = PacketSink(clock)
    clock.run(until=PEER_CELLS / LOAD)
    return port.packets_dropped / port.packets_received


def poisson_queue(duration, **keys):
    hop = {"rate": "oc3", "buffer": BUFFER, "traffic": [{"kind": "poisson", "load": LOAD}]}
    return Network(duration=duration, hops=[hop], **keys)


def trace_multiplexer(duration, **keys):
    """100 copies of a film, half of them with CLP=1, at a load of about 0.9."""
    film = {"kind": "trace", "file": data_folder() / "traces/starWars4_verbose", "count": 50}
    traffic = [film | {"load": 0.009, "clp": clp} for clp in (0, 1)]
    hop = {"rate": "oc3", "buffer": 500, "discard": {"kind": "threshold"}, "traffic": traffic}
    return Network(duration=duration, hops=[hop | keys])


def main():
    cases = {
        "M/D/1/K": (poisson_queue("60 s"), 200),
        "OC-3 threshold multiplexer, 100 traces": (trace_multiplexer("30 s"), 70),
        "The same with push-out": (trace_multiplexer("10 s", discard={"kind": "pushout"}), None),
        "M/D/1/K on the cell engine": (poisson_queue("0.1 s", engine="cell"), None),
    }
    runs = [lambda network=network: simulate(network) for network, _ in cases.values()]
    peers = [bare_simpy, ns_py] if find_spec("ns") else [bare_simpy]
    seconds = best_seconds(*peers, *runs, rounds=9)
    bare_speed = PEER_CELLS / seconds[0]
    for peer, name, taken in zip(peers, ("Bare SimPy", "ns.py"), seconds, strict=False):
        show(f"{name}, M/D/1/K", PEER_CELLS / taken, bare_speed, peer())
    if ns_py not in peers:
        print("ns.py is missing; to have it measured: pip install --no-deps ns-py")
    for (name, (network, target)), taken in zip(cases.items(), seconds[len(peers) :], strict=True):
        totals = simulate(network).totals
        show(name, totals["cells_sent"] / taken, bare_speed, totals["clr"], target)


def show(name, speed, bare_speed, clr, target=None):
    detail = f"{speed / 1e6:.3g} million cells/s, loss ratio {clr:.2g}"
    report(f"{name}: speed over bare SimPy", speed / bare_speed, at_least=target, detail=detail)


if __name__ == "__main__":
    main()
