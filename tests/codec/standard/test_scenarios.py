"""Standard codecs, streams and awkward video, from a scenario to its tables."""

import hashlib

import numpy as np
import pytest
from PIL import Image

import scenarios
from codec import VideoSettings, read_video
from codec.video import source_path

VIDEO = {"frames": 20, "step": 3}


def lossy(rate, cells="all"):
    return {"hops": [{"loss": {"kind": "bernoulli", "rate": rate, "cells": cells}}]}


def test_every_codec_meets_the_rate_and_suffers_from_loss():
    runs = (
        scenarios.load(
            {
                "video": VIDEO,
                "codec": {"kind": "h264", "control": {"kind": "mean_rate", "rate": "160 kbit/s"}},
                "network": lossy(0),
                "sweep": {
                    "codec.kind": ["h261", "h263", "mpeg2", "mpeg4", "h264"],
                    "network.hops.0.loss.rate": [0, 0.02, 1],
                },
            }
        )
        .run()
        .runs
    )
    clean, damaged, dark = (runs.iloc[first::3] for first in range(3))
    assert runs.wire_kbps.tolist() == pytest.approx([160] * 15, rel=0.02)
    assert runs.frames.tolist() == [20] * 15
    assert clean.psnr.tolist() == clean.psnr_coded.tolist()
    assert clean.psnr.idxmax() == clean.index[-1]
    assert (damaged.psnr < damaged.psnr_coded - 1).all()
    assert (damaged.damaged_share > 0).all()
    assert dark.psnr.nunique() == 1


def test_priority_by_frame_type_shows_in_the_loss_by_type():
    codec = {"kind": "mpeg2", "b_frames": 2, "high_priority": ["I", "P"]}
    results = scenarios.load({"video": VIDEO, "codec": codec, "network": lossy(1, "low")}).run()
    assert results.runs[["clr_i", "clr_p", "clr_b"]].values.tolist() == [[0, 0, 1]]
    assert (results.frames.psnr == results.frames.psnr_coded)[:19].tolist() == [
        frame % 3 == 0 for frame in range(19)
    ]
    assert "".join(results.frames.type[:4]) == "IBBP"
    assert ((results.frames.type == "B") == (results.frames.lost_low > 0)).all()


def test_fec_mends_the_slices_of_a_standard_codec():
    scenario = {
        "video": VIDEO,
        "codec": {"kind": "h264", "high_priority": "IPB"},
        "transport": {"fec": {"base": {"data": 8, "parity": 0}}},
        "network": lossy(0.02) | {"playout": "none"},
        "sweep": {"transport.fec.base.parity": [0, 4]},
    }
    runs = scenarios.load(scenario).run().runs
    assert (runs.cells_lost > 0).all()
    assert (runs.psnr == runs.psnr_coded).tolist() == [False, True]


def test_stream_is_measured_against_its_own_decoding_or_a_given_original():
    pristine = source_path(VideoSettings())
    codec = {"kind": "stream", "file": str(pristine.with_name("carphone_distorted.mp4"))}
    network = {"playout": "none"}
    alone = scenarios.load({"codec": codec, "network": network}).run().runs
    video = {"source": "sample:carphone"}
    compared = scenarios.load({"video": video, "codec": codec, "network": network}).run().runs
    clips = (read_video(VideoSettings(source=path)) for path in (pristine, codec["file"]))
    mse = np.mean([(a[0] - b[0].astype(float)) ** 2 for a, b in zip(*clips, strict=True)])
    assert (alone.frames[0], alone.psnr[0]) == (120, 100)
    assert compared.psnr[0] == pytest.approx(10 * np.log10(255**2 / mse), abs=1e-3)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"video": {"size": "vga"}, "codec": {"kind": "h261"}}, "set video.size to one of qcif"),
        ({"video": {}, "codec": {"kind": "h264", "options": {"stats": "out"}}}, "not passed"),
        ({"video": {}, "codec": {"kind": "h264"}, "transport": {"aal": "raw"}}, "aal5"),
        ({"video": {}, "codec": {"kind": "h264", "options": {"crf": 20}}}, "set codec.control"),
        ({"codec": {"kind": "stream", "file": "synthetic:pan"}}, "no coded stream"),
    ],
)
def test_refusals_come_before_the_run(scenario, message):
    with pytest.raises(scenarios.ScenarioError, match=message):
        scenarios.load(scenario).check()


def test_folder_of_images_runs_and_its_conversion_is_in_the_manifest(tmp_path):
    for number in range(3):
        Image.new("RGB", (32, 16), (40 * number, 90, 200)).save(tmp_path / f"{number}.png")
    results = scenarios.load({"video": {"source": str(tmp_path)}, "codec": {"kind": "mpeg4"}}).run()
    assert results.runs.frames[0] == 3
    assert "RGB was converted" in (results.folder / "manifest.json").read_text("utf-8")


def test_traces_of_b_frames_are_in_sending_order():
    scenario = {
        "video": {"frames": 7},
        "codec": {"kind": "mpeg2", "b_frames": 2},
        "output": {"traces": True},
    }
    results = scenarios.load(scenario).run()
    evalvid, asu = (
        np.genfromtxt(results.folder / "traces" / f"run-0000.{name}.txt", str).T
        for name in ("evalvid", "asu")
    )
    assert "".join(evalvid[1]) == "".join(asu[2]) == "IPBBPBB"
    assert "".join(asu[0]) == "0312645"
    assert (8 * evalvid[2].astype(int)).tolist() == asu[3].astype(int).tolist()
    assert 0.8 < evalvid[2].astype(int).sum() / (48 * results.runs.cells_sent[0]) < 1


def test_sample_clip_is_a_stream_too():
    network = {"hops": [{"rate": "oc3"}]}
    scenario = {"video": {"source": "sample:carphone", "frames": 3}, "codec": "stream"}
    assert scenarios.load(scenario | {"network": network}).run().runs.psnr[0] == 100


def test_manifest_holds_the_hash_of_the_sample_clip():
    results = scenarios.load({"video": {"frames": 1}, "codec": {"kind": "h261"}}).run()
    digest = hashlib.sha256(source_path(VideoSettings()).read_bytes()).hexdigest()
    assert results.manifest["inputs"] == {"sample:carphone": digest}


def test_frames_that_arrive_but_cannot_be_decoded_are_a_freeze():
    outage = {"kind": "outage", "start": "210 ms", "length": "80 ms"}
    scenario = {
        "video": {"frames": 10, "fps": 10},
        "codec": {"kind": "hevc", "gop": 8, "options": {"preset": "ultrafast"}},
        "network": {"hops": [{"loss": outage}]},
    }
    frames = scenarios.load(scenario).run().frames
    assert (frames.lost_low > 0).tolist() == [number == 2 for number in range(10)]
    assert frames.frozen.tolist() == [0, 0, 1, 1, 1, 1, 1, 1, 0, 0]
