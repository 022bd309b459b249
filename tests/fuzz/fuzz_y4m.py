"""Fuzz the Y4M reader: python -m tests.fuzz.fuzz_y4m -max_total_time=60 (needs atheris)."""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["codec.video"]):
    from codec.settings import CodecInputError
    from codec.video import VideoSettings, y4m

SEEDS = [
    b" W3 H2 F25:1 Ip A0:0 C420jpeg\n" + (b"FRAME\n" + bytes(10)) * 2,
    b" H2 W2 C444alpha It\nFRAME Xa=b\n" + bytes(16) + b"\n",
    b" W5 H1 XYSCSS=411P10 XCOLORRANGE=FULL\nFRAME\n" + bytes(18),
]


def read_or_refuse(path, content):
    path.write_bytes(y4m.MAGIC + content)
    try:
        clip = y4m.read_y4m(path, VideoSettings())
    except CodecInputError:
        return
    shapes = [tuple(plane.shape for plane in frame) for frame in clip]
    assert shapes == [clip.format.plane_shapes] * len(clip)


def main():
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        path = Path(scratch, "clip.y4m")
        atheris.Setup([*sys.argv, corpus], lambda content: read_or_refuse(path, content))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
