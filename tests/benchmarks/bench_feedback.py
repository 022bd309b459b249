"""What feedback gains and costs, on 60 s of carphone at 10 frames/s and 160 kbit/s on the wire.

The link loses 5% of all cells in bursts of 5. Pacing is `burst`, the round trip 40 ms and play-out
200 ms. All entrants interleave. Name `quality`, `time` or `size` to run only that part.
"""

import json
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import codec
import scenarios
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.pipeline.encoding import Coding, encode
from scenarios.pipeline.rows import record
from scenarios.pipeline.run import Run
from tests.benchmarks.timing import best_seconds, report

LOSS = {"kind": "gilbert", "rate": "5%", "burst": 5}
CALL = {
    "video": {"source": "sample:carphone", "step": 3, "duration": "60 s"},
    "codec": {"control": {"kind": "mean_rate", "rate": "160 kbit/s"}},
    "transport": {"pacing": "burst", "interleave": True},
    "network": {"playout": "200 ms", "hops": [{"delay": "20 ms", "buffer": 1000, "loss": LOSS}]},
}
OURS = {"codec.prediction": "picture", "codec.layering": "single"}
X264 = {"codec.kind": "h264", "codec.gop": "none"}
TRACK, BOTH = {"repair": "track"}, {"repair": "track", "retransmit": True}


def fec(data, parity, refresh):
    return OURS | {"transport.fec.base": {"data": data, "parity": parity}, "codec.refresh": refresh}


WITHOUT_FEEDBACK = {
    "leak 0.8": OURS | {"codec.base_leak": 0.8},
    "refresh 3": OURS | {"codec.refresh": 3},
    "FEC 48+24, refresh 9": fec(48, 24, 9),
    "FEC 48+16, refresh 6": fec(48, 16, 6),
}
OTHERS = {
    "no loss": OURS | {"network.hops.0.loss.rate": 0},
    "tracking": OURS | {"feedback": TRACK},
    "tracking and retransmission": OURS | {"feedback": BOTH},
    "x264, retransmission and key frames": X264 | {"feedback": BOTH | {"repair": "keyframe"}},
}


def quality():
    study = CALL | {"variants": WITHOUT_FEEDBACK | OTHERS, "replications": 4}
    points = scenarios.load(study).run().points.set_index("variant")
    for name, point in points.iterrows():
        detail = f"±{point.psnr_upper - point.psnr:.2f} dB, {point.wire_kbps:.1f} kbit/s"
        report(f"PSNR in dB: {name}", point.psnr, detail=detail)
    psnr = points.psnr
    lead = psnr["tracking"] - psnr[list(WITHOUT_FEEDBACK)].max()
    report("Tracking over the best setting without feedback, dB", lead, at_least=2)
    gap = psnr["no loss"] - psnr["tracking and retransmission"]
    report("Tracking and retransmission below no loss, dB", gap, at_most=1)


def call(feedback, seconds):
    """At a fixed quality, which takes one pass with or without feedback: about 160 kbit/s."""
    coder = {"prediction": "picture", "layering": "single", "control": {"kind": "distortion"}}
    coder["control"]["psnr"] = 42.2
    video = CALL["video"] | {"duration": f"{seconds} s"}
    keys = CALL | {"video": video, "codec": coder, "feedback": feedback}
    coding = Coding(Plan(Draft.from_mapping(keys)).points[0].experiment, 0)
    return keys, coding


def cost():
    _, coding = call(TRACK, 60)

    def code_once():
        coded = codec.encode(codec.read_video(coding.flow.video), coding.flow.codec, coding.packing)
        for _ in codec.decode(coded.setup, coded.payloads):
            pass

    run = Run("run", coding.experiment, 0, (encode(coding),))
    tracked, peer = best_seconds(partial(record, run), code_once, rounds=2)
    name = "A run with tracking, measures and tables included, over one encoding and decoding"
    report(name, tracked / peer, at_most=2, detail=f"{tracked:.1f} s and {peer:.1f} s")


def one_call(seconds):
    """Print the CPU time of a warm call, and the most memory that its process ever held."""
    scenarios.load(call(BOTH, 2)[0]).run()
    start = time.process_time()
    scenarios.load(call(BOTH, seconds)[0]).run()
    # Not getrusage, whose peak starts at that of the parent process.
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
    print(json.dumps([time.process_time() - start, peak_mb]))


def size():
    command = [sys.executable, "-m", __spec__.name, "one_call"]
    short, long = (json.loads(subprocess.check_output([*command, s])) for s in ("60", "600"))
    for index, (what, unit, most) in enumerate((("time", "s", 11), ("memory", "MB", 1.5))):
        detail = f"{long[index]:.1f} {unit} and {short[index]:.1f} {unit}"
        name = f"A call of 600 s with tracking and retransmission over one of 60 s: {what}"
        report(name, long[index] / short[index], at_most=most, detail=detail)


if __name__ == "__main__":
    parts = {"quality": quality, "time": cost, "size": size}
    if sys.argv[1:2] == ["one_call"]:
        one_call(int(sys.argv[2]))
    else:
        for part in sys.argv[1:] or parts:
            parts[part]()
