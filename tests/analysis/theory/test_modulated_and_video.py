import numpy as np
import pytest

from analysis.theory import md1k_loss, mmpp_loss, predict
from netsim import Network, simulate


def network(buffer, *traffic, **keys):
    return Network(hops=[{"rate": "10000 cells/s", "buffer": buffer, "traffic": traffic}], **keys)


@pytest.mark.parametrize(
    ("count", "rates", "dwell", "buffer", "loss"),
    [(1, (4000, 12000), (20, 5), 400, 1.89523e-14), (30, (0, 600), (30, 10), 80, 2.90091e-12)],
)
def test_mmpp_keeps_its_digits(count, rates, dwell, buffer, loss):
    """The values are from an independent solution of the chain at departures."""
    shape = {"rates": [f"{r} cells/s" for r in rates], "dwell": [f"{ms} ms" for ms in dwell]}
    theory = predict(network(buffer, {"kind": "mmpp", "count": count, **shape}))
    assert theory == {"theory": "MMPP/D/1/K", "theory_clr": pytest.approx(loss, rel=1e-5, abs=0)}


@pytest.mark.parametrize(("load", "buffer"), [(0.5, 1), (0.8, 2), (0.8, 45), (1.2, 300)])
def test_a_chain_whose_states_send_alike_is_poisson(load, buffer):
    loss = mmpp_loss([load, load], [[-0.1, 0.1], [0.3, -0.3]], buffer)
    assert loss == pytest.approx(md1k_loss(load, buffer), rel=1e-9, abs=0)


def test_unlike_chains_superpose():
    three = {"kind": "mmpp", "count": 2, "load": 0.2, "rates": [0, "1 Mbit/s", "3 Mbit/s"]}
    traffic = (
        three | {"dwell": ["3 ms"] * 3},
        {"kind": "mmpp", "load": 0.2},
        {"kind": "poisson", "load": 0.1},
    )
    mixed = network(10, *traffic, duration="200 s")
    assert simulate(mixed).totals["clr"] == pytest.approx(predict(mixed)["theory_clr"], rel=0.1)


@pytest.mark.parametrize("kind", ["ar1", "dar1", "trace"])
def test_the_chernoff_estimate_has_the_order_of_the_loss(kind, tmp_path):
    source = {"kind": kind, "count": 15, "load": 0.055, "fps": 30}
    if kind == "trace":
        sizes = np.random.default_rng(1).gamma(4, 500, 3000)
        np.savetxt(file := tmp_path / "trace.txt", sizes, "%d")
        source |= {"file": file, "unit": "bytes"}
    video = network(20, source, duration="200 s")
    assert 0.5 < simulate(video).totals["clr"] / predict(video)["theory_clr"] < 8
