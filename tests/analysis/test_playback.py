from fractions import Fraction

import numpy as np
import pytest

from analysis.playback import play
from codec import Clip, VideoFormat

FPS = Fraction(30)


def without(lost, count=90):
    delay_s = np.full(count, 0.02)
    delay_s[list(lost)] = np.nan
    return play(delay_s, ~np.isnan(delay_s), FPS, playout_s=0.1)


@pytest.mark.parametrize(("lost", "freezes"), [(4, 0), (5, 1)])
def test_at_30_frames_a_second_a_freeze_is_a_gap_of_183_ms(lost, freezes):
    playback = without(range(40, 40 + lost))
    summary = playback.summary()
    assert summary["freezes"] == freezes
    assert summary["frozen_share"] == pytest.approx(freezes * 0.2 / 3)
    assert playback.frozen.sum() == freezes * lost


def test_after_slow_frames_a_freeze_is_three_times_their_gap():
    delay_s = np.zeros(400)
    for gap, freezes in ((11, 0), (12, 1)):
        in_time = np.isin(np.arange(400), [*range(0, 201, 4), *range(200 + gap, 400, 4)])
        assert play(delay_s, in_time, FPS, 0.1).summary()["freezes"] == freezes


def test_freezes_at_the_ends_count_and_the_warmup_does_not():
    assert without(range(90)).summary()["frozen_share"] == 1
    assert without(range(60, 90)).summary()["frozen_share"] == pytest.approx(31 / 90)
    assert without(range(30)).summary()["frozen_share"] == pytest.approx(30 / 90)
    assert without(range(30)).summary(first=15)["frozen_share"] == pytest.approx(15 / 75)
    assert without(range(10, 20)).summary(first=30)["freezes"] == 0


def test_a_lost_frame_is_delayed_until_the_next_one_comes():
    assert without([10, 11]).delay_s[9:13] == pytest.approx(0.02 + np.array([0, 2, 1, 0]) / 30)


def test_without_playout_a_stall_keeps_the_old_picture_on_the_screen():
    delay_s = np.zeros(60)
    delay_s[20:30] = np.arange(10, 0, -1) / 30  # all ten come with frame 30
    playback = play(delay_s, np.ones(60, bool), FPS, playout_s=None)
    frames = [(np.full((2, 2), n, np.uint8),) for n in range(60)]
    seen = playback.as_seen(Clip.from_frames(VideoFormat(2, 2, FPS, "mono"), frames))
    assert [frame[0][0, 0] for frame in seen] == [*range(20), *[19] * 10, *range(30, 60)]
    assert playback.summary()["frozen_share"] == pytest.approx(11 / 60)
