"""The video recipes, on clips so made that their results are known beforehand."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from analysis.reproduce import Inputs, reproduce
from analysis.reproduce.schemes import moving_clips
from codec import Clip, CodecInputError, VideoFormat, write_y4m

SIDE = 64


@pytest.fixture(autouse=True)
def unsaved_figures(monkeypatch):
    """Each figure is still built; laying it out would take most of these tests' time."""
    monkeypatch.setattr("analysis.plots.style._save", lambda *arguments: None)


@pytest.fixture
def saved(tmp_path):
    def save(pictures, fps=10):
        frames = [(np.clip(128 + picture, 0, 255).astype(np.uint8),) for picture in pictures]
        format = VideoFormat(*frames[0][0].shape[::-1], Fraction(fps), "mono")
        write_y4m(tmp_path / "clip.y4m", Clip.from_frames(format, frames))
        return Inputs(clips=(tmp_path / "clip.y4m",))

    return save


def texture(seed, blur=1.0, side=SIDE):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), blur)
    return 30 * noise / noise.std()


def excess(table):
    return table.groupby(["panel", "scheme"]).excess_percent.first()


def test_a_markov_clip_has_its_correlation_in_every_band_and_is_best_coded_with_it(saved, tmp_path):
    pictures = [texture(0, blur=0)]
    for seed in range(1, 6):
        pictures.append(0.7 * pictures[-1] + np.sqrt(1 - 0.7**2) * texture(seed, blur=0))
    sheet = reproduce("leak", tmp_path, saved(pictures))
    bands = sheet.tables["fig-5-6-clip"].set_index("band")
    assert list(bands.correlation) == pytest.approx([0.7] * 10, abs=0.1)
    assert bands.power["HH1"] == pytest.approx(30**2 * 1.5**2, rel=0.05)  # h1 is (½, −1, ½)
    costs = excess(sheet.tables["fig-5-7-clip"])["The thesis's coder"]
    assert costs["leak 0.7"] < costs["leak 0.9"] < costs["leak 1"] < costs["leak 0"]
    assert costs["each band's correlation"] == pytest.approx(costs["leak 0.7"], abs=0.5)
    assert [claim.holds for claim in sheet.claims] == [False, False, True, True, True]


def test_a_shift_by_one_coarse_sample_is_followed_by_every_band_that_moves(saved, tmp_path):
    ground = texture(1, blur=2, side=2 * SIDE)
    sheet = reproduce("band-motion", tmp_path, saved(ground[:SIDE, x : x + SIDE] for x in (0, 4)))
    costs = excess(sheet.tables["fig-5-8-clip"])
    free, counted = (costs[f"The thesis's coder, vectors {way}"] for way in ("free", "counted"))
    assert free["none"] > free["lowest"] > free["shared_coarse"] > free["shared_all"]
    assert max(free["shared_all"], free["own_all"]) < -33  # the edge that enters stays new
    assert counted["own_all"] > free["own_all"] + 1
    assert [claim.holds for claim in sheet.claims] == [True, False] * 2


def test_least_error_vectors_waste_rate_on_a_noisy_flat_ground(saved, tmp_path):
    thing = np.pad(texture(1, side=24), 20)
    pictures = [np.roll(thing, n, axis=1) + texture(n + 2, blur=0) / 8 for n in range(2)]
    sheet = reproduce("motion-choice", tmp_path, saved(pictures))
    points = sheet.tables["fig-6-clip"].groupby(["panel", "scheme"]).vector_bits.mean().unstack()
    assert (points["full cost"] < points["least error"] / 2).all()
    assert (points["error + vector rate"] < points["least error"] / 2).all()
    assert sheet.claims[0].holds


def test_on_a_still_clip_every_scheme_pays_for_forgetting_its_detail(saved, tmp_path):
    sheet = reproduce("layering", tmp_path, saved([texture(1)] * 2))
    points = sheet.tables["layering-clip"]
    rates = points.groupby(["scheme", "panel"]).bits_per_pixel.mean().unstack().dropna()
    layered = rates.drop("one layer")
    assert len(layered) == 4 and (layered["leak 0"] > 1.5 * layered["leak 0.9"]).all()
    bases = sheet.tables["base-alone-clip"].set_index("scheme")
    assert (bases.base_psnr == bases.psnr)["one layer"].all()
    assert (bases.base_psnr < bases.psnr - 1).drop("one layer").all()


def test_small_pictures_need_only_the_base(tmp_path):
    sheet = reproduce("universal", tmp_path, Inputs(frames=2))
    assert [claim.holds for claim in sheet.claims] == [True] * 4
    costs = excess(sheet.tables["universal-carphone"])
    assert abs(costs["prediction: band, quarter size"]).max() < 15  # the same loop either way


@pytest.mark.parametrize(
    "recipe", ["leak", "band-motion", "motion-choice", "layering", "universal"]
)
def test_a_tiny_flat_clip_gives_claims_that_cannot_be_judged(saved, tmp_path, recipe):
    sheet = reproduce(recipe, tmp_path, saved([np.zeros((3, 5))] * 2))
    assert all("nan" not in claim.ours for claim in sheet.claims)
    assert all("unknown" in claim.ours for claim in sheet.claims)
    assert recipe == "universal" or {claim.holds for claim in sheet.claims} == {None}


def test_clips_are_thinned_to_the_rate_asked_if_two_frames_remain(saved):
    for length, expected_fps in ((7, 10), (3, 30)):
        ((_, clip),) = moving_clips(saved([texture(1)] * length, fps=30), frames=20, fps=10)
        assert (len(clip), clip.format.fps) == (3, expected_fps)
    with pytest.raises(CodecInputError, match=r"clip\.y4m.*only one"):
        list(moving_clips(saved([texture(1)]), frames=20))
