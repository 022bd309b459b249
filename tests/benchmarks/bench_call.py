"""What a call costs beside its codec: 60 s of foreman in CIF over RTP, under GCC, on an LTE trace.

A run's time includes the network, the measures and the tables. Its peer is a fresh encoder and
decoder, given the same frames, feedback and arrivals, with nothing else.
"""

import sys
import time
from unittest.mock import patch

import codec
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.pipeline import rows
from scenarios.pipeline.encoding import Coding, encode, packing_of
from scenarios.pipeline.run import Run, transmit
from scenarios.pipeline.sending import ClosedLoop
from tests.benchmarks.bench_cellular import CALL, CHOSEN
from tests.benchmarks.timing import data_folder, report


def seconds_of(keys, length):
    """The CPU time of a run, and that of its encoding and decoding."""
    hop = {"rate": {"file": str(data_folder() / "links/ATT-LTE-driving-2016.down")}}
    clip = str(data_folder() / "video/foreman_cif_300f.264")
    feedback = {name.removeprefix("feedback."): keys[name] for name in keys if name != "codec"}
    scenario = CALL | {"video": {"source": clip, "duration": length}, "codec": keys["codec"]}
    scenario["feedback"] = CALL["feedback"] | feedback
    scenario["network"] = CALL["network"] | {"hops": [CALL["network"]["hops"][0] | hop]}
    experiment = Plan(Draft.from_mapping(scenario)).points[0].experiment
    run, told, deliveries = Run("", experiment, 0, (encode(Coding(experiment, 0)),)), [], []
    for_encoder = ClosedLoop._for_encoder

    def noting_feedback(loop, news):
        told.append(for_encoder(loop, news))
        return told[-1]

    def noting_deliveries(*arguments):
        outcome, deliveries[:] = transmit(*arguments)
        return outcome, deliveries

    start = time.process_time()
    with (
        patch.object(ClosedLoop, "_for_encoder", noting_feedback),
        patch.object(rows, "transmit", noting_deliveries),
    ):
        rows.record(run)
    call_s, flow, arrived = time.process_time() - start, deliveries[0].flow, deliveries[0].arrived

    start = time.process_time()
    source = codec.read_video(flow.video)
    encoder = codec.make_encoder(source, flow.codec, packing_of(flow), flow.live_call)
    for frame, feedback in zip(source, told, strict=True):
        encoder.encode(frame, feedback)
    encoder.flush()
    for _ in codec.decode(encoder.coded_clip().setup, arrived):
        pass
    return call_s, time.process_time() - start


if __name__ == "__main__":
    for name in sys.argv[1:] or CHOSEN:
        seconds_of(CHOSEN[name], "1 s")  # to warm up
        rounds = [seconds_of(CHOSEN[name], "60 s") for _ in range(3)]
        call_s, codec_s = map(min, zip(*rounds, strict=True))
        detail = f"{call_s:.1f} s and {codec_s:.1f} s"
        report(f"A CIF call over its coding: {name}", call_s / codec_s, at_most=1.3, detail=detail)
