"""The bundled scenarios of the thesis's chapter 5, shortened, against what their comments say."""

import pytest

import scenarios

ONCE = {"replications": 1, "video.duration": None, "video.warmup": "0 s"}


def run(name, changes):
    return scenarios.load(name).set(ONCE | changes).run()


@pytest.fixture(scope="module")
def outage():
    """Frame 2 of 6 loses every cell that may be lost."""
    loss = {"kind": "outage", "start": "200 ms", "length": "100 ms", "cells": "low"}
    study = scenarios.load("layering").set({"variants.one layer with refresh": None})
    study = study.set({"network.hops.0.loss.rate": 0})
    changes = {"video.frames": 6, "network.hops.0.loss": loss, "codec.control": {"psnr": 36}}
    results = study.set(ONCE | changes).run()
    frames = results.frames.merge(results.runs[["run", "variant"]])
    damage_db = frames.assign(damage=frames.psnr_coded - frames.psnr)
    return damage_db.pivot_table("damage", "frame", "variant")


def test_a_loss_lasts_one_frame_where_the_enhancement_is_not_predicted(outage):
    for scheme in ("requantisation (Ghanbari)", "split DCT (Kishino)"):
        assert outage[scheme][2] > 3
        assert list(outage[scheme].drop(2)) == pytest.approx([0] * 5, abs=1e-9)


def test_a_loss_fades_where_the_enhancement_leaks(outage):
    for scheme in ("subband", "Laplacian pyramid", "split DCT with leaks (Nomura)"):
        assert outage[scheme][1] == pytest.approx(0, abs=1e-9)
        assert outage[scheme][2] > outage[scheme][5] > 0.2


def test_at_one_rate_vbr_holds_the_quality_and_cbr_the_cells():
    results = run("vbr-vs-cbr", {"video.frames": 24, "video.luma_only": True})
    assert list(results.runs.wire_kbps) == pytest.approx([256] * 3, rel=0.02)
    assert results.runs.cells_lost.sum() == 0
    frames = results.frames.assign(cells=results.frames.cells_high + results.frames.cells_low)
    swings = frames.groupby("run")[["psnr", "cells"]].agg(lambda x: x.max() - x.min())
    assert swings.psnr[0] < 0.3 and swings.cells[0] > 30
    assert (swings.psnr[1:] > 1).all() and (swings.cells[1:] <= 1).all()


def test_at_one_rate_moving_the_picture_beats_moving_bands():
    runs = run("motion", {"video.frames": 8, "codec.control.rate": "128 kbit/s"}).runs
    assert list(runs.wire_kbps) == pytest.approx([128] * len(runs), rel=0.02)
    psnr = runs.set_index("variant").psnr
    assert psnr["no motion"] < psnr["all bands, own vectors"] < psnr["picture, error + rate"] - 1
    assert psnr["picture, least error"] < psnr["picture, full cost"] - 0.5
