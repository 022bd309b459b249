"""Whole studies over RTP."""

import base64
import re
import shutil
import subprocess

import av
import numpy as np
import pandas as pd
import pytest

import scenarios
from netsim.feedback import Feedback, own_controller
from scenarios import ScenarioError
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.study.runner import Options, run_study

LOSS = {"kind": "bernoulli", "rate": "15%"}
OUTAGE = {"kind": "outage", "start": "40 ms", "length": "30 ms"}
CALL = {
    "video": {"source": "synthetic:scene", "size": "128x96", "frames": 12},
    "transport": {"protocol": "rtp", "mtu": 300},
    "network": {"playout": "300 ms", "hops": [{"delay": "10 ms"}]},
}


def run(keys):
    return scenarios.load(CALL).set(keys).run()


@pytest.mark.parametrize("kind", ["subband", "h264", "mpeg4", "vp9"])
def test_packets_bring_the_coded_pictures_and_their_headers_count(kind):
    results = run({"codec.kind": kind})
    row, frames = results.runs.iloc[0], results.frames
    assert row.psnr == pytest.approx(row.psnr_coded)
    seconds, wire_bytes = 12 / 30, (frames.bytes_high + frames.bytes_low).sum()
    assert row.wire_kbps == pytest.approx(8 * wire_bytes / seconds / 1000, rel=2e-3)
    header_kbps = 8 * 40 * row.cells_sent / seconds / 1000
    assert row.wire_kbps - row.payload_kbps == pytest.approx(header_kbps, rel=2e-3)
    assert wire_bytes <= 300 * row.cells_sent


@pytest.mark.parametrize(("kind", "repair"), [("subband", "track"), ("h264", "keyframe")])
def test_every_remedy_works_and_the_engines_agree(kind, repair):
    code = {"data": 2, "parity": 4}
    variants = {
        "none": {"network.hops.0.loss": OUTAGE},
        "fec": {"transport.fec": {"base": code, "enhancement": code}},
        "retransmit": {"feedback": {"retransmit": True}},
        "repair": {"feedback": {"repair": repair}, "network.hops.0.loss": OUTAGE},
    }
    keys = {"codec.kind": kind, "network.hops.0.loss": LOSS, "variants": variants}
    results = run(keys | {"sweep": {"network.engine": ["batch", "cell"]}})
    runs, last = results.runs, results.frames.query("frame == 5")  # the scene is cut at 6
    batch, cell = (part.set_index("variant") for _, part in runs.groupby("network.engine"))
    columns = ["cells_sent", "cells_lost", "wire_kbps", "psnr", "frame_delay_p95_s"]
    pd.testing.assert_frame_equal(batch[columns], cell[columns])
    assert (batch.cells_lost > 0).all()
    assert batch.payload_loss["fec"] == batch.payload_loss["retransmit"] == 0
    is_healed = np.isclose(last.psnr, last.psnr_coded)
    assert is_healed.tolist() == (runs.variant != "none").tolist()


def test_priority_shields_the_base_beside_copies_and_a_flow_of_cells():
    hop = {"rate": "600 kbit/s", "buffer": "8 kB", "discard": "pushout"}
    hop["traffic"] = [{"kind": "copies", "count": 2}]
    keys = {"network.hops.0": hop, "codec.control": {"kind": "mean_rate", "rate": "400 kbit/s"}}
    keys |= {"flows": [{"name": "cells", "video": CALL["video"] | {"frames": 2}}]}
    packets, cells = run(keys).table("flows").itertuples()
    assert packets.wire_kbps == pytest.approx(400, rel=0.03)
    assert packets.clr_high == 0 < packets.clr_low
    assert cells.payload_kbps == pytest.approx(cells.wire_kbps * 48 / 53)


@pytest.mark.parametrize(
    ("kind", "protocol", "controller"),
    [("subband", "rtp", "nada"), ("subband", "atm", "gcc"), ("h264", "rtp", "gcc")],
)
def test_a_controller_fits_the_video_to_the_link(kind, protocol, controller):
    fine = {"kind": "step", "step": 1} if kind == "subband" else {"kind": "quality", "quantiser": 2}
    keys = {
        "video": {
            "source": "synthetic:scene",
            "size": "64x48",
            "frames": 30,
            "step": 2,
            "duration": "12 s",
        },
        "codec": {"kind": kind, "control": fine} | ({"gop": None} if kind == "h264" else {}),
        "transport": {"protocol": protocol, "pacing": "burst"},
        "feedback.rate": {"kind": controller, "min": "60 kbit/s"},
        "network.hops.0": {"rate": "200 kbit/s", "buffer": "300 ms", "delay": "20 ms"},
    }
    results = run(keys)
    settled = results.table("rates").query("time_s > 7")
    assert 0.75 * 200 < settled.received_kbps.mean() < 1.01 * 200
    assert settled.sent_kbps.mean() == pytest.approx(settled.allowed_kbps.mean(), rel=0.1)
    assert results.frames.target_kbps[0] == 60
    assert results.runs.clr[0] < 0.02


def own(name, **options):
    return {"codec.kind": "h264", "feedback.rate": {"kind": "own", "name": name} | options}


def test_an_own_controller_is_clipped_and_runs_in_other_processes():
    @own_controller("fixed")
    class Fixed:
        def __init__(self, settings):
            self.target_bps = settings.options["rate"]

        def update(self, news):
            pass

    sweep = {"sweep": {"feedback.rate.options.rate": [1, 200e3, 1e9]}}
    frames = scenarios.load(CALL).set(own("fixed") | sweep).run(jobs=2).frames
    assert frames.target_kbps.unique().tolist() == [150, 200, 1500]


def test_a_changed_controller_is_another_study_and_a_broken_one_is_named():
    def digest(update):
        own_controller("changing")(type("Changing", (), {"update": update}))
        return Feedback(rate={"kind": "own", "name": "changing"}).rate.digest

    assert digest(lambda self: 0.8) == digest(lambda self: 0.8) != digest(lambda self: 0.9)
    own_controller("broken")(type("Broken", (), {"__init__": lambda self, settings: None}))
    with pytest.raises(ScenarioError, match="'broken' has target_bps = None"):
        run(own("broken"))


def test_a_controller_that_was_never_registered_is_refused():
    with pytest.raises(ScenarioError, match="no controller is registered as 'absent'"):
        run({"feedback.rate": {"kind": "own", "name": "absent"}})


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_h264_out_of_a_capture_and_ffmpeg_decodes_what_it_read(tmp_path):
    h264 = {"kind": "h264", "slice_bytes": "frame", "gop": 6, "b_frames": 1}
    output = {"pcap": True, "video": True}
    plan = Plan(Draft.from_mapping(CALL | {"codec": h264, "output": output}))
    run_study(plan, tmp_path / "out", Options(1, None, False, False))
    names = ["ip.checksum.status", "udp.checksum.status", "ip.len", "ip.dsfield.dscp", "rtp.seq"]
    names += ["rtp.timestamp", "rtp.marker", "h264.nal_unit_hdr", "h264.nal_unit_type"]
    names += ["rtp.payload", "sdp.media_attr"]
    command = ["tshark", "-n", "-r", next(tmp_path.glob("out/pcap/*.pcap")), "-T", "fields"]
    command += ["-oip.check_checksum:TRUE", "-oudp.check_checksum:TRUE"]
    text = subprocess.check_output([*command, *(f"-e{name}" for name in names)], text=True)
    read = pd.DataFrame([line.split("\t") for line in text.splitlines()], columns=names)
    assert set(read["ip.checksum.status"]) | set(read["udp.checksum.status"]) == {"1"}  # good

    packets, results = read[1:], scenarios.Results(tmp_path / "out")
    assert list(map(int, packets["rtp.seq"])) == list(range(results.runs.cells_sent[0]))
    assert packets["ip.len"].astype(int).max() == 300
    last_of_frame = packets[packets["rtp.marker"].isin(["1", "True"])]
    shown = [int(timestamp) // 3000 for timestamp in last_of_frame["rtp.timestamp"]]
    assert sorted(shown) == list(range(12)) != shown
    is_fragment = packets["h264.nal_unit_hdr"] == "28"
    nal_types = packets["h264.nal_unit_hdr"].mask(is_fragment, packets["h264.nal_unit_type"])
    assert is_fragment.any() and not is_fragment.all()
    assert set(zip(nal_types, packets["ip.dsfield.dscp"], strict=True)) - {("6", "34")} == {
        ("5", "34"),
        ("1", "36"),
    }

    sets = re.search("sprop-parameter-sets=([^;]+)", read["sdp.media_attr"][0])[1].split(",")
    stream = b"".join(b"\0\0\1" + base64.b64decode(unit) for unit in sets)
    for payload in (bytes.fromhex(text.replace(":", "")) for text in packets["rtp.payload"]):
        if payload[0] & 31 != 28:
            stream += b"\0\0\1" + payload
        elif payload[1] & 0x80:
            stream += b"\0\0\1" + bytes([payload[0] & 0xE0 | payload[1] & 31]) + payload[2:]
        else:
            stream += payload[2:]
    (tmp_path / "read.h264").write_bytes(stream)
    pictures = []
    for path in (tmp_path / "read.h264", *tmp_path.glob("out/video/run-*.y4m")):
        with av.open(path) as container:
            pictures.append([frame.to_ndarray() for frame in container.decode()])
    assert np.array_equal(*pictures)
