"""Freezes and quality on recorded cellular links: our coder with tracking against x264.

Both send QCIF at 15 frames/s over RTP under GCC, with 20 ms each way, a buffer of 300 ms and
play-out at 400 ms.
`tune` tries as many settings of each, on carphone and on other traces than those scored. The best
PSNR as shown picked `CHOSEN`, which is then scored on foreman.
"""

import sys

import pandas as pd

import scenarios
from tests.benchmarks.timing import data_folder, report

CALL = {
    "transport": {"protocol": "rtp", "pacing": "burst"},
    "feedback": {"rate": {"kind": "gcc"}},
    "network": {"playout": "400 ms", "hops": [{"delay": "20 ms", "buffer": "300 ms"}]},
}
TUNING = [("norway_bus_1", 20), ("Verizon-EVDO-driving.down", 500)]  # from that second on
SCORED = ["ATT-LTE-driving-2016.down", "ATT-LTE-driving-2016.up", "Verizon-EVDO-driving.down"]


def ours(psnr, retransmit):
    control = {"kind": "distortion", "psnr": psnr}
    coder = {"preset": "efficient", "layering": "single", "control": control}
    return {"codec": coder, "feedback.repair": "track", "feedback.retransmit": retransmit}


def x264(crf, slice_bytes):
    control = {"kind": "quality", "quantiser": crf}
    coder = {"kind": "h264", "gop": None, "slice_bytes": slice_bytes, "control": control}
    return {"codec": coder, "feedback.repair": "keyframe", "feedback.retransmit": True}


CANDIDATES = {
    "ours": [(ours, psnr, again) for psnr in (35, 40, 45, 50) for again in (False, True)],
    "x264": [(x264, crf, size) for crf in (28, 21, 14, 7) for size in (300, 1200)],
}
CHOSEN = {"ours": ours(50, False), "x264": x264(7, 1200)}
LEAST = {"codec": x264(51, 1200)["codec"], "feedback": None}
"""A few kbit/s of small packets: the freezes that the link's outages force on any sender."""


def call(keys, clip, trace, seconds, start_s=0):
    link = {"network.hops.0.rate": {"file": str(data_folder() / "links" / trace)}}
    video = {"source": clip, "step": 2, "duration": f"{seconds} s", "warmup": "2 s"}
    changes = {"video": video, "network.warmup": f"{start_s} s"} | link | keys
    return scenarios.load(CALL).set(changes).run().runs.iloc[0]


def tune():
    for name, candidates in CANDIDATES.items():
        for make, *values in candidates:
            keys = make(*values)
            runs = pd.DataFrame(call(keys, "sample:carphone", t, 30, s) for t, s in TUNING)
            detail = f"{runs.frozen_share.mean():.1%} frozen"
            report(f"PSNR as shown: {name} {values}", runs.psnr_shown.mean(), detail=detail)


def score():
    clip, means = str(data_folder() / "video/foreman_qcif_150f.y4m"), {}
    for name, keys in (CHOSEN | {"the least stream": LEAST}).items():
        runs = pd.DataFrame(call(keys, clip, trace, 120) for trace in SCORED)
        for trace, run in zip(SCORED, runs.itertuples(), strict=True):
            detail = f"{run.psnr_shown:.2f} dB as shown, {run.wire_kbps:.0f} kbit/s"
            detail += f", {run.damaged_share:.1%} of frames damaged"
            detail += f", 95% within {run.frame_delay_p95_s:.2f} s"
            report(f"Frozen, %: {name}, {trace}", 100 * run.frozen_share, detail=detail)
        means[name] = runs[["frozen_share", "psnr_shown"]].mean()
    frozen = means["ours"].frozen_share / means["x264"].frozen_share
    floor = means["the least stream"].frozen_share / means["x264"].frozen_share
    report("Time frozen, ours over x264's", frozen, at_most=0.5, detail=f"the least is {floor:.2f}")
    lead = means["ours"].psnr_shown - means["x264"].psnr_shown
    report("PSNR as shown, ours above x264's, dB", lead, at_least=0)


if __name__ == "__main__":
    tune() if sys.argv[1:] == ["tune"] else score()
