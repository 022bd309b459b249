from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import pywt.data
from PIL import Image

import codec
from analysis.reproduce import Inputs, reproduce
from analysis.reproduce.recipes._rate_curves import lead_db
from analysis.reproduce.recipes.directional import oriented_mse
from codec.video.vision import visual_weight


@pytest.fixture
def inputs(tmp_path):
    """A user's still and clip, of sizes that fit no block and no standard."""
    picture, still, clip = pywt.data.camera(), tmp_path / "mine.png", tmp_path / "pan.y4m"
    Image.fromarray(picture[110:161, 220:287]).save(still)
    frames = [(picture[110:155, left : left + 50].copy(),) for left in (220, 223, 227)]
    format = codec.VideoFormat(50, 45, Fraction(10), "mono")
    codec.write_y4m(clip, codec.Clip.from_frames(format, frames))
    return Inputs(clips=(clip,), stills=(still,), frames=2)


def test_pursuit(inputs, tmp_path):
    sheet = reproduce("pursuit", tmp_path, inputs)
    tables = sheet.tables
    assert tables["table-3"][["LL", "LH", "HL", "HH"]].sum(axis=1).tolist() == pytest.approx(
        [100] * 4
    )
    for _, curve in tables["table-4"].groupby("method"):
        assert curve.psnr.is_monotonic_increasing and curve.kbps.is_monotonic_increasing
    assert tables["table-5"].positions.between(1, 17**2).all() and tables["table-2"].kept.sum() == 7
    assert [claim.holds for claim in sheet.claims if "H.263" in claim.paper] == [None]


def test_padding(inputs, tmp_path):
    sheet = reproduce("padding", tmp_path, inputs)
    assert sheet.tables["table-3"].filter(regex=r"^\d").sum(axis=1).tolist() == [7 * 9] * 3
    points = sheet.tables["figure-4"].query("free == 49")
    best, lowpass = (points[points.padding.str.contains(word)] for word in ("estimated", "low"))
    assert lead_db(best, lowpass, "bits_per_pixel") > 1
    assert all(figure.is_file() for figure in sheet.figures)


def test_directional(inputs, tmp_path):
    sheet = reproduce("directional", tmp_path, inputs)
    assert sheet.claims[0].holds
    still = sheet.tables["oblique-weighting"].query("picture == 'mine'")
    assert still.rate_saved_percent.is_monotonic_increasing and still.rate_saved_percent.max() > 5
    assert still.psnr_same_step.is_monotonic_decreasing


def test_the_eye_weighs_a_diagonal_grating_as_a_finer_one():
    y, x = np.indices((40, 40))
    level, diagonal = np.cos(np.pi / 2 * x), np.cos(np.pi / 2 * (x + y))
    assert oriented_mse(level) == pytest.approx(visual_weight(0, 0.25) / 2)
    assert oriented_mse(diagonal) == pytest.approx(visual_weight(0, 0.125**0.5 / 0.78) / 2)


def test_a_lead_counts_only_the_rates_that_both_curves_reach():
    curve = pd.DataFrame({"rate": [1, 4, 16], "psnr": [31, 37, 60]})
    rival = pd.DataFrame({"rate": [4, 0.25], "psnr": [36, 24]})
    assert lead_db(curve, rival, "rate") == pytest.approx(1)
    assert np.isnan(lead_db(curve, rival.assign(rate=[0.5, 0.25]), "rate"))


def test_a_blank_picture_gives_no_verdict_on_gains(tmp_path):
    Image.new("L", (9, 9), 128).save(still := tmp_path / "blank.png")
    claims = reproduce("padding", tmp_path, Inputs(stills=(still,))).claims
    assert [claim.holds for claim in claims if "fig." in claim.place] == [None] * 4
