import numpy as np
import pytest

import codec
import scenarios
from scenarios.pipeline import encoding
from scenarios.study import runner


@pytest.fixture
def clip(tmp_path, monkeypatch):
    """Grey, then a sudden burst of noise that a link chosen from the start would not carry."""
    monkeypatch.setattr(runner, "write_report", lambda *_, **__: None)
    random = np.random.default_rng(1)
    frames = [np.full((96, 128), 128, np.uint8)] * 6 + [
        random.integers(0, 256, (96, 128), np.uint8)
    ]
    path = tmp_path / "my clip.y4m"
    header = b"YUV4MPEG2 W128 H96 F60:1 Cmono\n"
    path.write_bytes(header + b"".join(b"FRAME\n" + frame.tobytes() for frame in frames))
    return path.name


def test_the_link_fits_and_the_clip_is_coded_once(atmvideo, clip, monkeypatch):
    calls, real = [], codec.encode
    monkeypatch.setattr(encoding.codec, "encode", lambda *a, **k: calls.append(a) or real(*a, **k))
    ended = atmvideo("send", clip, "--jobs", 1)
    assert ended.status == 0, ended.err
    results = scenarios.Results("results/my-clip")
    assert (results.runs.cells_lost.tolist(), len(calls)) == ([0], 1)
    peak_bps = (results.frames.cells_high + results.frames.cells_low).max() * 424 * 60
    assert peak_bps < results.table("hops").rate_bps[0] <= 3 * peak_bps


def test_the_printed_scenario_gives_the_same_tables(atmvideo, clip, write, tables, tmp_path):
    options = ["--loss", "10%", "--burst", 4, "--rate", "20Mbit/s", "--codec", "h264"]
    ended = atmvideo("send", clip, *options, "--set", "seed=3", "--out", "out", "--jobs", 1)
    printed = ended.out[ended.out.index("# To go further") :]
    assert "{kind: gilbert, rate: 10%, burst: 4.0}" in printed
    again = scenarios.load(write(printed)).run()
    assert tables(again.folder) == tables(tmp_path / "out")
    assert again.points.clr[0] == pytest.approx(0.1, abs=0.06)
    assert again.table("hops").rate_bps[0] == 20e6
    assert "clr_i" in again.runs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--loss", "1"], "write 1%"),
        (["--loss", "5"], "--loss 5: network.hops.0.loss.rate: 5 is above 1"),
        (["--burst", "5"], "--loss 1%"),
        (["--rate", "fast"], "--rate fast"),
        (["--codec", "x264"], "did you mean 'h264'"),
    ],
)
def test_a_bad_option_is_named(atmvideo, clip, options, message):
    ended = atmvideo("send", clip, *options)
    assert (ended.status, message in ended.err) == (2, True), ended.err


def test_run_points_to_send(atmvideo, clip):
    for name, typed in ((clip, f"'{clip}'"), ("sample:carphone",) * 2):
        ended = atmvideo("run", name)
        assert (ended.status, f"atmvideo send {typed} --loss" in ended.err) == (2, True)
