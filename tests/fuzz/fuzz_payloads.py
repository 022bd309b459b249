"""Fuzz the subband decoder: python -m tests.fuzz.fuzz_payloads -max_total_time=60 (needs atheris).

Kernels are compiled with bounds checks, into a cache of their own. The fuzzer sees only the
coverage of the Python around them, so it starts from real streams and mutates those.
"""

import os
import sys
import tempfile
from pathlib import Path

import atheris

os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(tempfile.gettempdir(), "atmvideo-checked-kernels"))

import codec
from codec.subband import decoder
from tests.codec.subband.clips import encode, generated

CODERS = [
    ((51, 37), {}),
    ((75, 53), {"prediction": "picture"}),
    ((3, 70), {"prediction": "picture", "layering": "single", "refresh": 2}),
    ((40, 9), {"motion": {"bands": "own_all", "block": 4}, "dct": "all"}),
    ((33, 48), {"motion": {"bands": "shared_all", "block": 16, "precision": 1}, "levels": 3}),
    ((48, 32), {"prediction": "picture", "layering": "requantisation", "step": 20}),
    ((1, 1), {"decomposition": "laplacian"}),
    ((30, 20), {"filter": "dct8", "dct": "none", "base_bands": 3}),
]


def decode_anything(streams, content):
    """The first byte picks the set-up, and the rest is cut into payloads."""
    coded = streams[sum(content[:1]) % len(streams)]
    cut = [content[start : start + 48] for start in range(1, len(content), 48)]
    payloads = codec.Payloads.from_bytes(cut)
    shapes = [tuple(p.shape for p in frame) for frame in codec.decode(coded.setup, payloads)]
    assert shapes == [coded.setup.format.plane_shapes] * coded.setup.frames
    assert len(list(codec.lost_map(coded.setup, coded.payloads, payloads))) == coded.setup.frames


def main():
    streams = [encode(generated(size=size, frames=4), **keys) for size, keys in CODERS]
    with tempfile.TemporaryDirectory() as corpus:
        for number, coded in enumerate(streams):
            content = bytes([number]) + coded.payloads.data.tobytes()
            decode_anything(streams, content)  # so that compiling does not count as a hang
            Path(corpus, str(number)).write_bytes(content)
        for function in (decoder._decode_frame, decoder._frames_of, decoder.lost_map):
            atheris.instrument_func(function)
        arguments = [*sys.argv, "-timeout=10", corpus]
        atheris.Setup(arguments, lambda content: decode_anything(streams, content))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
