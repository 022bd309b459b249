"""Links whose rate varies."""

from collections import deque

import numpy as np
import pytest

from netsim import Network, simulate


@pytest.fixture
def trace(tmp_path):
    def write(text):
        (tmp_path / "link").write_text(text)
        return {"file": tmp_path / "link"}

    return write


def test_a_cell_goes_on_at_the_new_rate_and_waits_out_an_outage(story, flow):
    steps = [[0, "424 kbit/s"], ["1.5 ms", "212 kbit/s"], ["3.5 ms", 0], ["5 s", "848 kbit/s"]]
    assert story(flow([0, 0, 0, 9]), rate={"steps": steps}) == [1, 2.5, 5000.25, 5000.75]


def test_a_buffer_in_time_follows_the_steps_but_lasts_through_an_outage(story, flow):
    rate = {"steps": [[0, "424 kbit/s"], ["10 ms", "848 kbit/s"], ["20 ms", 0], ["1 s", "t1"]]}
    fates = story(flow([0] * 5 + [10] * 5 + [30] * 5), rate=rate, buffer="2 ms")
    assert [fates[n : n + 5].count("overflow") for n in (0, 5, 10)] == [3, 1, 1]


def test_a_rate_holds_up_to_the_time_on_its_line_and_the_trace_repeats(story, flow, trace):
    rate = trace("0 99\n0.002 0.424\n0.010 0\n")
    assert story(flow([0] * 5), rate=rate) == [1, 2, 11, 12, 21]
    assert story(flow([3], sizes=[5300]), rate=rate) == [502]


def test_a_mahimahi_line_may_finish_several_packets(story, flow, trace):
    assert story(flow([0] * 3, sizes=[600] * 3), rate=trace("1\n")) == [1, 1, 2]


def test_a_mahimahi_link_agrees_with_a_model_that_goes_line_by_line(story, flow, trace):
    random = np.random.default_rng(1)
    lines = [0, *np.cumsum(random.choice([0, 1, 2, 30], 20)).tolist()]
    times_ms = np.cumsum(random.choice([0, 0.5, 1, 16], 300)).tolist()
    sizes = random.choice([53, 700, 1500, 4000], 300, p=[0.6, 0.2, 0.1, 0.1]).tolist()
    waiting, left_ms = deque(map(list, zip(times_ms, sizes, strict=True))), []
    for now in (n * lines[-1] + line for n in range(100) for line in lines):
        room = 1500
        while room and waiting and waiting[0][0] < now:
            sent = min(room, waiting[0][1])
            room, waiting[0][1] = room - sent, waiting[0][1] - sent
            if not waiting[0][1]:
                waiting.popleft()
                left_ms.append(now)
    rate = trace("\n".join(map(str, lines)))
    assert story(flow(times_ms, sizes=sizes), rate=rate, buffer=300) == left_ms


@pytest.mark.parametrize(
    "text", [None, "0 0\n1 1.2\n2 0\n", "\n".join(map(str, [*range(5, 1000, 10), 2000]))]
)
def test_the_tables_follow_the_capacity(text, trace):
    steps = {
        "steps": [[0, "1.2 Mbit/s"], ["1 s", 0], ["2 s", "1.2 Mbit/s"], ["3 s", 0], ["4 s", "t1"]]
    }
    traffic = [{"kind": "cbr", "rate": "3 Mbit/s"}]
    hop = {"rate": trace(text) if text else steps, "traffic": traffic}
    tables = simulate(Network(duration="4 s", hops=[hop])).tables
    (row,), queue = tables["hops"], tables["queue"]
    assert queue["capacity_bps"].reshape(4, -1).mean(axis=1) == pytest.approx(
        [1.2e6, 0] * 2, abs=2e4
    )
    assert (row["rate_bps"], row["load"], row["utilisation"]) == pytest.approx(
        (6e5, 5, 1), rel=0.01
    )
    assert queue["cells_mean"][60] == 100
