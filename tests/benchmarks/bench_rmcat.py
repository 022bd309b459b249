"""How much of the link NADA and GCC use in RFC 8867's cases 5.1, 5.2 and 5.4.

Each figure is the rate received in the last 10 s of a phase, over what the link and the flows'
maximum allow. Name the sources to run: `smooth` sends 1,000-byte packets at the target, as did the
reference figures; `h264` and `subband` code foreman in QCIF at 10 frames/s, as the bundled `rmcat`
does its own clip.
"""

import sys
from fractions import Fraction
from itertools import pairwise

import numpy as np

import scenarios
from netsim import Messages, Network, OpenFlow, Simulation, Transport
from netsim.feedback import Call, Feedback
from netsim.flows import NEVER
from netsim.units import PS_PER_SECOND
from tests.benchmarks.timing import data_folder, report

MOST_KBPS, PACKET_BYTES, FPS = 1500, 1000, 100
CASES = {  # when each phase starts and the last ends, their capacities, and when each flow starts
    "5.1": ([0, 40, 60, 80, 100], [1000, 2500, 600, 1000], [0]),
    "5.2": ([0, 25, 50, 75, 100, 125], [4000, 2000, 3500, 1000, 2000], [0, 0]),
    "5.4": ([0, 20, 40, 80, 119], [3500] * 4, [0, 20, 40]),
}
REFERENCE = {  # cisco/ns3-rmcat's NADA on a simple model of the link: kbit/s, and the wait in ms
    "5.1": ["1000; 42", "1500; 0", "526; 1", "947; 79"],
    "5.2": ["1500, 1500; 0", "951, 1049; 15", "1500, 1500; 0", "506, 494; 26", "1039, 850; 113"],
    "5.4": ["", "", "1299, 1299, 902; 14", "1216, 1216, 1068; 14"],
}
CONTROLLERS = {
    "NADA": {"kind": "nada"},
    "GCC": {"kind": "gcc"},
    "GCC with the draft's start": {"kind": "gcc", "startup": "8%"},
}
TRANSPORT = {"protocol": "rtp", "pacing": "burst"}
REPORTS = {"interval": "100 ms"}
CODECS = {
    "h264": {
        "kind": "h264",
        "gop": None,
        "options": {"preset": "ultrafast"},
        "control": {"kind": "quality", "quantiser": 1},
    },
    "subband": {"control": {"kind": "step", "step": 0.5}},
}


def bottleneck(case):
    times_s, capacities, _ = CASES[case]
    steps = [[f"{s} s", f"{kbps} kbit/s"] for s, kbps in zip(times_s, capacities, strict=False)]
    return {"rate": {"steps": steps}, "buffer": "300 ms", "delay": "50 ms"}


def smooth_source():
    frames, credit_bytes = 0, 0.0

    def next_frame(news):
        nonlocal frames, credit_bytes
        count, credit_bytes = divmod(credit_bytes + news.target_bps / 8 / FPS, PACKET_BYTES)
        frames, offsets = frames + 1, np.arange(int(count) + 1) * (PACKET_BYTES - 40)
        frame, data = np.full(int(count), frames - 1, np.int32), np.zeros(offsets[-1], np.uint8)
        return Messages(data, offsets, frame, np.zeros_like(frame, np.uint8), frames, Fraction(FPS))

    return next_frame


def with_smooth_sources(case, rate):
    """A function from two times to each flow's received kbit/s, and the mean wait in ms."""
    times_s, capacities, starts_s = CASES[case]
    network = Network(hops=[bottleneck(case)])
    flows = [
        OpenFlow(str(n), (times_s[-1] - s) * PS_PER_SECOND, 0, 0, s * PS_PER_SECOND, PACKET_BYTES)
        for n, s in enumerate(starts_s)
    ]
    simulation, transport = Simulation(network, flows), Transport(**TRANSPORT)
    feedback, calls = Feedback(**REPORTS, rate=rate), []
    for flow in flows:
        timing = {"frames": flow.duration_ps * FPS // PS_PER_SECOND, "fps": Fraction(FPS)}
        calls.append(Call(simulation, flow.name, transport, feedback, smooth_source(), **timing))
    all_fates = simulation.finish().fates.values()

    def between(from_s, to_s):
        rates_kbps, delays_ps = [], []
        for call, fates in zip(calls, all_fates, strict=True):
            arrived_s = (fates.start_ps + fates.arrived_ps) / PS_PER_SECOND
            own = (fates.arrived_ps != NEVER) & (from_s <= arrived_s) & (arrived_s < to_s)
            rates_kbps.append(own.sum() * 8 * PACKET_BYTES / 1000 / (to_s - from_s))
            delays_ps += list((fates.arrived_ps - call.record().cells.sent_ps)[own])
        sending_ms = 8 * PACKET_BYTES / capacities[times_s.index(to_s) - 1]
        return rates_kbps, np.mean(delays_ps) / 1e9 - 50 - sending_ms

    return between


def with_video(case, rate, kind):
    """The same with real pictures. The wait is the queue's mean bytes over the capacity."""
    times_s, capacities, starts_s = CASES[case]
    clip = {"source": str(data_folder() / "video/foreman_qcif_150f.y4m"), "step": 3}
    common = {"codec": CODECS[kind], "transport": TRANSPORT, "feedback": REPORTS | {"rate": rate}}
    first, *others = (
        common | {"video": clip | {"duration": f"{times_s[-1] - s} s"}} for s in starts_s
    )
    flows = [
        keys | {"name": str(n), "start": f"{starts_s[n]} s"} for n, keys in enumerate(others, 1)
    ]
    network = {"playout": "500 ms", "hops": [bottleneck(case)]}
    results = scenarios.load(first | {"flows": flows, "network": network}).run()
    rates, queue = results.table("rates"), results.table("queue")

    def between(from_s, to_s):
        received = rates[rates.time_s.between(from_s, to_s)].groupby("flow", sort=False)
        held_bytes = queue[queue.time_s.between(from_s, to_s)].bytes_mean.mean()
        wait_ms = 8 * held_bytes / capacities[times_s.index(to_s) - 1]
        return received.received_kbps.mean().tolist(), wait_ms

    return between


def report_phases(controller, source, case, between):
    times_s, capacities, starts_s = CASES[case]
    for phase, (from_s, to_s) in enumerate(pairwise(times_s)):
        flows = sum(start_s <= from_s for start_s in starts_s)
        rates_kbps, wait_ms = between(to_s - 10, to_s)
        detail = ", ".join(f"{kbps:.0f}" for kbps in rates_kbps[:flows])
        detail += f" kbit/s; {wait_ms:.0f} ms"
        if controller == "NADA" and REFERENCE[case][phase]:
            detail += f" (ns3-rmcat: {REFERENCE[case][phase]})"
        share = sum(rates_kbps) / min(capacities[phase], MOST_KBPS * flows)
        name = f"{controller}, {source}, case {case}, {from_s}-{to_s} s"
        report(name, share, at_least=0.75, detail=detail)


def main(sources):
    for source in sources:
        for controller, rate in CONTROLLERS.items():
            for case in CASES:
                if source == "smooth":
                    report_phases(controller, source, case, with_smooth_sources(case, rate))
                elif "startup" not in rate:
                    report_phases(controller, source, case, with_video(case, rate, source))


if __name__ == "__main__":
    main(sys.argv[1:] or ["smooth", "subband", "h264"])
