from pathlib import Path

import pandas as pd
import pytest
import pywt.data
from PIL import Image

from analysis.reproduce import Inputs, Sheet, list_recipes, reproduce


def failures(sheet):
    return [claim.paper for claim in sheet.claims if claim.holds is False]


def test_every_recipe_has_a_summary():
    recipes = list_recipes()
    assert {"coding-gain", "coding-gain-2d", "optimal-banks", "stills"} <= set(recipes)
    assert all(recipes.values())


def test_chapter_3_holds_in_one_dimension(tmp_path):
    sheet = reproduce("coding-gain", tmp_path)
    assert sheet.claims and not failures(sheet)
    assert len(sheet.figures) == 6 and all(figure.is_file() for figure in sheet.figures)
    assert set(pd.read_csv(tmp_path / "coding-gain" / "claims.csv").holds) == {"yes"}


def test_table_3_1_holds_but_for_two_entries(tmp_path):
    sheet = reproduce("Coding_Gain_2D", tmp_path)
    assert [paper.rpartition(": ")[2] for paper in failures(sheet)] == ["12.70 dB", "19.57 dB"]


def test_chapter_4_holds_and_longer_banks_gain_more(tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.reproduce.recipes.optimal_banks.STARTS", 2)
    sheet = reproduce("optimal-banks", tmp_path)
    assert sheet.claims and not failures(sheet)
    for _, banks in sheet.tables["longer-banks"].groupby("kind"):
        assert banks.designed_db.is_monotonic_increasing


def test_stills_takes_the_users_picture(tmp_path):
    Image.fromarray(pywt.data.camera()[100:197, 150:280]).save(still := tmp_path / "=my $pic.png")
    sheet = reproduce("stills", tmp_path, Inputs(stills=(still,)))
    for _, curve in sheet.tables["rate-distortion"].groupby(["scheme", "filter"]):
        assert curve.psnr.is_monotonic_increasing and curve.bits_per_pixel.is_monotonic_increasing
        assert curve.psnr.max() == pytest.approx(46.9, abs=2.5)  # the noise of a step of 4: 4²/12
    assert "\n'=my $pic," in (sheet.folder / "against-theory.csv").read_text()


def test_a_name_cannot_steer_a_file_out_of_the_folder(tmp_path):
    Sheet(tmp_path).table("../up.1", [{"x": 1}])
    assert [path.name for path in tmp_path.iterdir()] == ["-up-1.csv"]


def test_inputs_name_each_clip_and_override_the_length():
    inputs = Inputs(clips=("synthetic:pan", Path("a/clip.y4m"), "b/clip.y4m"), frames=4)
    videos = inputs.video_settings(frames=50, step=2)
    assert list(videos) == ["pan", "clip", "clip (3)"]
    assert (videos["pan"].frames, videos["pan"].step) == (4, 2)
    with pytest.raises(ValueError, match="sample:carphone"):
        Inputs(clips=("sample:foreman",)).load_clips()
