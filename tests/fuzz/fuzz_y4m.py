"""Fuzz the Y4M reader: python -m tests.fuzz.fuzz_y4m -max_total_time=60 (needs atheris)."""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["codec.video"]):
    from codec.settings import CodecInputError
    from codec.video import VideoSettings, read_video, reading, write_y4m
    from codec.video.files import y4m

SEEDS = [
    b" W3 H2 F25:1 Ip A0:0 C420jpeg\n" + (b"FRAME\n" + bytes(10)) * 2,
    b" H2 W2 C444alpha It\nFRAME Xa=b\n" + bytes(16) + b"\n",
    b" W5 H1 XYSCSS=411P10 XCOLORRANGE=FULL\nFRAME\n" + bytes(18),
    b" W1 H1 F4294967295:4294967294 Cmono16\r\n" + (b"FRAME\n" + bytes(2)) * 3,
]


def read(path):
    reading._read.cache_clear()  # the file changes faster than its time stamp
    return read_video(VideoSettings(source=path))


def read_or_refuse(path, content):
    """What is read has the stated shape, and is the same after being written and read again."""
    path.write_bytes(y4m.MAGIC + content)
    try:
        clip = read(path)
    except CodecInputError:
        return
    frames = [[plane.tolist() for plane in frame] for frame in clip]
    shapes = [tuple(plane.shape for plane in frame) for frame in clip]
    assert shapes == [clip.format.plane_shapes] * len(clip)
    write_y4m(path, clip)
    again = read(path)
    assert again.format == clip.format
    assert [[plane.tolist() for plane in frame] for frame in again] == frames


def main():
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        path = Path(scratch, "clip.y4m")
        atheris.Setup([*sys.argv, corpus], lambda content: read_or_refuse(path, content))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
