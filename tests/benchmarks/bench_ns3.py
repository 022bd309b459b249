"""The batch engine's speed, with all statistics on, against ns-3's bare scheduler and queue.

It needs g++ and ns-3's libraries (Debian's libns3-dev), and is skipped without them.
"""

import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from netsim import Network, simulate
from tests.benchmarks.bench_network import trace_multiplexer
from tests.benchmarks.timing import report

LINE_BPS, LOAD, BUFFER, ON_S, OFF_S = 149_760_000, 0.9, 100, 0.01, 0.02
ROUNDS = 5


def build(folder):
    source, program = Path(__file__).with_name("ns3_multiplexer.cc"), Path(folder, "multiplexer")
    command = ["g++", "-O2", "-std=c++17", source, "-o", program, "-lns3-core", "-lns3-network"]
    built = shutil.which("g++") and not subprocess.run(command, capture_output=True).returncode
    return program if built else None


def ns3(program, sources=100, seconds=2):
    """Processor seconds for each cell, without its start-up, and the loss ratio."""
    arguments = map(str, (sources, seconds, LINE_BPS, LOAD, BUFFER, ON_S, OFF_S))
    printed = subprocess.run([program, *arguments], capture_output=True, check=True).stdout
    sent, lost, taken = map(float, printed.split())
    return taken / sent, lost / sent


def ours(network):
    """The same, with start-up and tables. A cell counts once for each hop that it reaches."""
    start = time.process_time()
    outcome = simulate(network)
    taken = time.process_time() - start
    return taken / sum(row["offered"] for row in outcome.tables["network"]), outcome.totals["clr"]


def sources(count, of=100, line_bps=LINE_BPS, **keys):
    peak_bps = LOAD * line_bps / of * (ON_S + OFF_S) / ON_S
    periods = {"on": f"{ON_S} s", "off": f"{OFF_S} s"}
    return {"kind": "onoff", "peak": peak_bps, "count": count, **periods, **keys}


def path(seconds, *traffic, **hop):
    hops = [{"rate": LINE_BPS, "buffer": BUFFER, "traffic": each} | hop for each in traffic]
    return Network(duration=f"{seconds} s", hops=hops)


def cases():
    yield "100 on-off sources, tail drop", path(60, [sources(100)]), 40
    halves = [sources(50, clp=clp) for clp in (0, 1)]
    yield "The same, half with CLP=1, push-out", path(40, halves, discard={"kind": "pushout"}), 25
    through, local = sources(50, name="through", hops=4), [sources(50)]
    yield "Four hops, half the load end to end", path(8, [through, *local], *[local] * 3), None
    if os.environ.get("ATMVIDEO_DATA"):
        yield "100 film traces, CLP threshold", trace_multiplexer("60 s"), None


def in_turn(first, second, rounds=ROUNDS):
    """The median ratio of two costs, taken in turn so that a busy machine slows both alike."""
    pairs = [(first(), second()) for _ in range(rounds)]
    ratio = statistics.median(a[0] / b[0] for a, b in pairs)
    figures = (
        f"{1e-6 / statistics.median(run[0] for run in runs):.3g} million cells/s "
        f"(loss ratio {runs[0][1]:.2g})"
        for runs in zip(*pairs, strict=True)
    )
    return ratio, *figures


def main():
    with tempfile.TemporaryDirectory() as folder:
        if not (program := build(folder)):
            print("Skipped: g++ or ns-3 is missing. On Debian: apt install g++ libns3-dev")
            return
        for name, network, target in cases():
            simulate(network.model_copy(update={"duration": 10**11}))  # to compile
            ratio, theirs, own = in_turn(lambda: ns3(program), lambda n=network: ours(n))
            detail = f"{own}; ns-3, 100 on-off sources: {theirs}"
            report(f"{name}: speed over ns-3", ratio, at_least=target, detail=detail)
        crowds = {
            "on a line 100 times as fast": path(
                6, [sources(10_000, 10_000, 100 * LINE_BPS)], rate=100 * LINE_BPS
            ),
            "on the same line": path(60, [sources(10_000, 10_000)]),
        }
        few = path(200, [sources(100)])
        for name, crowd in crowds.items():
            ratio, many, hundred = in_turn(lambda n=crowd: ours(n), lambda: ours(few), rounds=3)
            title = f"10,000 sources {name}: a cell's cost over that with 100"
            report(title, ratio, at_most=2, detail=f"{many} against {hundred}")
        ratio, theirs, own = in_turn(lambda: ns3(program, 10_000), lambda: ours(crowd), rounds=1)
        report("10,000 sources on the same line: speed over ns-3", ratio, detail=f"{own}; {theirs}")


if __name__ == "__main__":
    main()
