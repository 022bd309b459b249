import numpy as np
import pytest

from netsim import Network, simulate


def rows(loss):
    traffic = [{"kind": "cbr", "load": 0.4, "clp": clp} for clp in (0, 1)]
    network = Network(duration="20 s", hops=[{"traffic": traffic, "loss": loss}])
    return simulate(network).tables["network"]


@pytest.mark.parametrize(
    ("cells", "expected"), [("all", [0.1, 0.1]), ("low", [0, 0.1]), ("high", [0.1, 0])]
)
def test_bernoulli_loses_its_share_of_the_chosen_cells(cells, expected):
    result = rows({"kind": "bernoulli", "rate": "10%", "cells": cells})
    assert [row["lost_link"] / row["offered"] for row in result] == pytest.approx(expected, 0.03)


@pytest.mark.parametrize(("rate", "burst"), [(0.05, 4), (0.5, 1), (0.2, 20)])
def test_gilbert_has_its_rate_and_its_mean_burst(rate, burst):
    _, low = rows({"kind": "gilbert", "rate": rate, "burst": burst, "cells": "low"})
    assert (low["clr"], low["burst_mean"]) == pytest.approx((rate, burst), rel=0.08)


@pytest.mark.parametrize("kind", ["bernoulli", "gilbert"])
@pytest.mark.parametrize("rate", [0, 1e-300, 1])
def test_the_extreme_rates_lose_nothing_or_all(kind, rate):
    assert [row["clr"] for row in rows({"kind": kind, "rate": rate})] == [round(rate)] * 2


def test_an_outage_takes_the_cells_whose_last_bit_falls_in_it(story, flow):
    loss = {"kind": "outage", "start": "2 ms", "length": "3 ms", "cells": "low"}
    assert story(flow(range(5), clp="11011"), loss=loss) == [1, "link", 3, "link", 5]


@pytest.mark.parametrize(
    ("keys", "expected"), [({}, "0010010"), ({"lost": 0}, "1101101"), ({"offset": 4}, "0100100")]
)
def test_a_pattern_repeats(story, flow, tmp_path, keys, expected):
    (path := tmp_path / "pattern.txt").write_text("001\n")
    fates = story(flow(range(7)), loss={"kind": "pattern", "file": path, **keys})
    assert "".join(str(int(fate == "link")) for fate in fates) == expected


def test_a_real_pattern_loses_its_share_from_any_offset(data):
    loss = {"kind": "pattern", "file": data / "loss/error_plr_10", "offset": "random"}
    assert np.mean([row["clr"] for row in rows(loss)]) == pytest.approx(0.1138, abs=0.001)
