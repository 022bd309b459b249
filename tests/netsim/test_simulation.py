"""A network that is offered cells and advanced, with SimPy as its clock."""

import tracemalloc

import numpy as np
import pytest

from netsim import Fate, Network, NetworkInputError, OpenFlow, Simulation

MS = 10**9
LINE = {"rate": "424 kbit/s", "delay": "5 ms"}


def start(engine="batch", duration_ms=100, **network):
    network = Network(engine=engine, **{"hops": [LINE]} | network)
    simulation = Simulation(network, [OpenFlow("video", duration_ms * MS)])
    return simulation, simulation.connections["video"]


def test_a_process_gets_a_cell_only_after_it_has_arrived(engine):
    simulation, connection = start(engine)
    clock, seen = simulation.clock, []

    def stop_and_wait():
        while len(seen) < 3:
            connection.offer([clock.now], marks=7 + len(seen))
            while not len((arrivals := connection.receive()).serial):
                yield clock.timeout(MS)
            seen.append((clock.now // MS, arrivals.arrived_ps[0] // MS, *arrivals.marks))

    clock.process(stop_and_wait())
    assert simulation.finish().totals["cells_sent"] == 3
    assert seen == [(7, 6, 7), (14, 13, 8), (21, 20, 9)]


def test_cells_come_in_their_order_of_arrival(engine):
    simulation, connection = start(engine, hops=[LINE | {"scheduler": {"kind": "priority"}}])
    connection.offer([0, 0, 0], clp=[1, 1, 0])
    simulation.advance(20 * MS)
    assert connection.receive().serial.tolist() == [0, 2, 1]


def test_lateness_counts_from_capture_and_not_from_sending(engine, story, flow):
    cells = flow([0, 9, 9.5], ready_ms=[0, 0, 0])
    assert story(cells, network={"playout": "10 ms"}) == [1, 10, "late"]
    simulation, connection = start(engine, playout="15 ms", warmup="1 s")
    connection.offer(connection.start_ps + np.array([9, 10]) * MS, ready_ps=connection.start_ps)
    assert simulation.finish().fates["video"].fate.tolist() == [Fate.DELIVERED, Fate.LATE]


def test_cells_offered_after_the_duration_are_carried_and_counted(engine):
    simulation, connection = start(engine)
    simulation.advance(500 * MS)
    connection.offer([600 * MS])
    outcome = simulation.finish()
    assert outcome.fates["video"].arrived_ps.tolist() == [606 * MS]
    assert outcome.totals["cells_sent"] == 1
    with pytest.raises(NetworkInputError, match="before finish"):
        connection.offer([700 * MS])


@pytest.mark.parametrize(
    "cells",
    [
        {"sent_ps": [MS]},
        {"sent_ps": [4 * MS, 3 * MS]},
        {"clp": 2},
        {"clp": [0, 1]},
        {"size_bytes": 54},
    ],
)
def test_a_bad_offer_is_refused_and_changes_nothing(cells):
    simulation, connection = start()
    simulation.advance(2 * MS)
    with pytest.raises(NetworkInputError, match="flow 'video'"):
        connection.offer(**{"sent_ps": [3 * MS]} | cells)
    assert connection.offer([2 * MS]) == 0


def test_a_long_call_keeps_only_a_few_bytes_for_each_cell():
    hop = {"rate": "t1", "discard": {"kind": "codel"}, "traffic": [{"kind": "poisson"}]}
    simulation, connection = start(duration_ms=60_000, hops=[hop])
    for step in range(600):
        connection.offer((100 * step + np.arange(100)) * MS)
        simulation.advance(100 * (step + 1) * MS)
        connection.receive()
        if step == 10:
            tracemalloc.start()
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 60_000 * 25
