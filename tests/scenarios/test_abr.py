"""ABR from a scenario to its tables and its capture."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import scenarios
from netsim.abr.rm_cell import word_rate
from scenarios import ScenarioError

VIDEO = {
    "source": "sample:carphone",
    "size": "96x80",
    "fps": 10,
    "duration": "4 s",
    "warmup": "1 s",
}
FINE = {"prediction": "picture", "control": {"kind": "step", "step": 2}}
X264 = {"kind": "h264", "gop": "none", "control": {"kind": "mean_rate", "rate": "300 kbit/s"}}
GREEDY = {"kind": "abr", "name": "greedy", "count": 2}


def study(codec=FINE, feedback=(), hop=(), **keys):
    link = {"rate": "500 kbit/s", "delay": "10 ms", "buffer": 500, "abr": "erica"}
    network = {"playout": "500 ms", "hops": [link | {"traffic": [GREEDY]} | dict(hop)]}
    feedback = {"rate": "abr"} | dict(feedback)
    return {"video": VIDEO, "codec": codec, "feedback": feedback, "network": network} | keys


@pytest.mark.parametrize("codec", [FINE, X264])
def test_the_allowed_rate_is_the_encoders_ceiling(codec):
    table = scenarios.load(study(codec)).run().table
    row, rates, frames = table("runs").iloc[0], table("rates"), table("frames")
    means = rates[rates.time_s > 1].groupby("flow").mean(numeric_only=True)
    share_kbps = 0.9 * 500 / 3
    assert means.allowed_kbps["video"] == pytest.approx(means.allowed_kbps["greedy"] / 2, rel=0.05)
    assert means.received_kbps.sum() == pytest.approx(3 * share_kbps, rel=0.1)
    assert frames.target_kbps[10:].mean() == pytest.approx(share_kbps, rel=0.15)
    assert row.wire_kbps == pytest.approx(share_kbps, rel=0.15)
    assert row.wire_kbps == pytest.approx((row.cells_sent + row.rm_cells) * 0.424 / 3)
    assert row.rm_cells == pytest.approx(row.cells_sent / 31, rel=0.15)
    assert row.cells_lost == 0


def test_engines_agree_on_two_calls_that_retransmit_and_repair():
    feedback = {"retransmit": True, "repair": "track", "loss": {"kind": "bernoulli", "rate": 0.1}}
    video = VIDEO | {"duration": "2 s", "warmup": 0}
    other = {"name": "other", "video": video, "start": "0.33 s", "feedback": {"rate": "abr"}}
    keys = study(FINE, feedback, {"loss": {"kind": "bernoulli", "rate": 0.03}}, video=video)
    keys["network"]["hops"] += [{"rate": "250 kbit/s", "abr": {"kind": "efci", "threshold": 10}}]
    keys |= {"flows": [other], "sweep": {"network.engine": ["batch", "cell"]}}
    table = scenarios.load(keys).run().table
    for name in ("flows", "frames", "rates", "paths"):
        rows = table(name).drop(columns=["point", "network.engine"], errors="ignore")
        batch, cell = (part.drop(columns="run") for _, part in rows.groupby("run"))
        pd.testing.assert_frame_equal(batch.reset_index(drop=True), cell.reset_index(drop=True))
    main = table("runs").iloc[0]
    assert main.retransmitted > 0
    assert main.payload_loss < main.clr / 2


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
@pytest.mark.parametrize("has_video", [True, False])
def test_tshark_reads_the_rm_cells(has_video):
    keys = study(video=VIDEO | {"duration": "2 s", "warmup": 0}, output={"pcap": True})
    keys["network"]["hops"] += [{"rate": "120 kbit/s", "abr": {"kind": "efci", "threshold": 3}}]
    if not has_video:
        keys["network"]["hops"][0]["traffic"] = [GREEDY | {"hops": 2}]
        keys = {"network": keys["network"] | {"duration": "2 s"}, "output": keys["output"]}
    results = scenarios.load(keys).run()
    command = ["tshark", "-n", "-r", *results.folder.glob("pcap/*.pcap"), "-T", "json", "-x"]
    packets = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    layers = [packet["_source"]["layers"] for packet in packets]
    types = np.array([int(each["atm"]["atm.payload_type"]) for each in layers])
    rm = [bytes.fromhex(each["frame_raw"][0])[-48:] for each in np.array(layers)[types == 6]]
    forward, backward = ([cell for cell in rm if cell[1] >> 7 == way] for way in (0, 1))

    paths = results.table("paths")
    paths = paths[paths.flow == ("video" if has_video else "greedy")]
    assert len(layers) - len(backward) == paths.delivered.sum() + paths.lost_late.sum()
    assert len(forward) == len(backward) > 10
    assert {cell[:1] + cell[16:46] for cell in rm} == {b"\x01" + b"\x6a" * 30}
    assert set(types) == {0, 2, 6}
    assert any(cell[1] & 0x20 for cell in backward)
    ers = [{424 * word_rate(int.from_bytes(c[2:4])) for c in way} for way in (forward, backward)]
    assert list(ers[0]) == pytest.approx([500e3], rel=1 / 512)
    assert min(ers[1]) < 250e3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"transport": {"protocol": "rtp"}}, "feedback.rate.*ABR needs ATM"),
        ({"codec": {"kind": "hevc"}}, "feedback"),
        ({"feedback": {"rate": {"kind": "abr", "mcr": "1 Mbit/s"}}}, "above the first hop's rate"),
        ({"network": {"rare": {}}}, "remove feedback"),
        (
            {"network": {"contracts": {"video": {"shaper": {"pcr": "1 Mbit/s"}}}}},
            "remove the shaper",
        ),
        ({"feedback": None, "network": {"rare": {}, "hops": [{"traffic": [GREEDY]}]}}, "is ABR"),
    ],
)
def test_check_refuses_what_cannot_work(keys, cause):
    with pytest.raises(ScenarioError, match=f"(?s){cause}"):
        scenarios.load(study() | keys).check()
