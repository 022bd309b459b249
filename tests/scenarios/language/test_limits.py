"""Past a limit the refusal is quick and small: one process meets them all under a cap."""

import json
import subprocess
import sys

ALIASES = "\n".join(
    ["a0: &a0 [x]"] + [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
)
PAST_A_LIMIT = {
    "# " + "x" * 300_000: "256 kB",
    "a: " + "[" * 100_000: "nested more than 32",
    ALIASES: "100,000 values",
    "sweep: {seed: {from: 0, to: 1e15, step: 1}}": "limit of 10,000",
    "sweep:\n  seed: &r {from: 1, to: 999, step: 1}\n  network.hops.0.buffer: *r": "998,001 points",
    "replications: 9000\nsweep: {seed: {from: 1, to: 99, step: 1}}": "limit of 100,000",
    "network: {duration: 1e9 s}": "out of range",
    "video: {source: 'synthetic:scene', size: 100000x100000}": "video.size",
    "network:\n  duration: 200 h\n  hops: [{rate: oc3, traffic: [{kind: poisson}]}]": "cells",
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import json
from scenarios.commands import main
for path in sys.argv[1:]:
    try:
        main(["run", path])
    except SystemExit as end:
        print(json.dumps(end.code))
"""


def test_each_limit_refuses_under_a_cap_on_memory_and_time(write, tmp_path):
    paths = [write(text, f"{index}.yaml") for index, text in enumerate(PAST_A_LIMIT)]
    command = [sys.executable, "-c", CAPPED, *map(str, paths)]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert list(map(json.loads, ended.stdout.split())) == [2] * len(paths), ended.stderr
    for message, limit in zip(ended.stderr.splitlines(), PAST_A_LIMIT.values(), strict=True):
        assert limit in message
