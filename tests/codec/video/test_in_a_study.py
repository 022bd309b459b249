"""Video as it comes, through the default coder and a network, into the tables."""

import numpy as np
import pytest

import scenarios


def run(source, loss, **video):
    hop = {"rate": "oc3", "loss": {"kind": "bernoulli", "rate": loss, "cells": "all"}}
    return scenarios.load({"video": {"source": source, **video}, "network": {"hops": [hop]}}).run()


def test_every_public_file_comes_through(data):
    for path in [*(data / "y4m").iterdir(), *(data / "video").iterdir()]:
        row = run(path, 0, frames=2).runs.iloc[0]
        assert row.psnr == row.psnr_coded > 35.5, path.name


@pytest.mark.parametrize(
    ("tags", "frame_bytes"),
    [("", 561), ("C422p10 It F4294967295:143165577", 1482), ("C444", 1083), ("Cmono16", 722)],
)
def test_odd_frames_out_equal_frames_in_when_all_is_lost(tmp_path, tags, frame_bytes):
    path = tmp_path / "vidéo à 19.y4m"
    path.write_bytes(
        f"YUV4MPEG2 W19 H19 {tags}\n".encode() + (b"FRAME\n" + bytes(frame_bytes)) * 4 + b"\n"
    )
    results = run(path, 1)
    black_against_grey = 20 * np.log10(255 / 128)
    assert results.frames.psnr.tolist() == pytest.approx([black_against_grey] * 4, abs=1e-3)
    assert results.frames.time_s[3] == pytest.approx(0.1)
    assert results.runs.damaged_share[0] == 1
    assert ("rounded" in " ".join(results.manifest["notes"])) == ("1" in tags)
