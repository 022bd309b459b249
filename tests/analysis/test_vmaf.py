import av
import numpy as np
import pytest

import scenarios
from analysis.vmaf import vmaf
from codec import Clip, VideoSettings, read_video

needs_filter = pytest.mark.skipif(
    "libvmaf" not in av.filter.filters_available, reason="this PyAV lacks libvmaf"
)


@needs_filter
def test_only_the_frames_that_differ_score_less_than_a_still_picture_does():
    still = read_video(VideoSettings(source="synthetic:still", frames=3))
    rows = [(luma[::4].repeat(4, axis=0), *chroma) for luma, *chroma in still]
    blurred = Clip.from_frames(still.format, [next(iter(still)), *rows[1:]])
    assert vmaf(still, still) == pytest.approx([97.43] * 3, abs=0.05)
    first, *others = vmaf(still, blurred)
    assert first > 97
    assert max(others) < 70


@needs_filter
def test_the_column_is_the_mean_after_the_warm_up(capfd):
    outage = {"kind": "outage", "start": "0 s", "length": "50 ms"}
    scenario = {
        "video": {"frames": 10, "step": 3, "warmup": "0.5 s", "luma_only": True},
        "codec": {"kind": "mpeg4", "gop": 5},
        "network": {"hops": [{"loss": outage}]},
        "output": {"vmaf": True},
    }
    results = scenarios.load(scenario).run()
    scores = results.frames.vmaf.to_numpy()
    assert np.max(scores[:5]) < 50 < 80 < np.min(scores[5:])
    assert results.runs.vmaf[0] == pytest.approx(scores[5:].mean(), abs=1e-3)
    assert capfd.readouterr() == ("", "")


def test_what_cannot_be_scored_is_refused_before_the_run(monkeypatch):
    scenario = scenarios.load({"video": {"frames": 1, "size": "32x32"}, "output": {"vmaf": True}})
    monkeypatch.setattr(av.filter, "filters_available", {"libvmaf"})
    with pytest.raises(scenarios.ScenarioError, match="40 pixels a side"):
        scenario.check()
    monkeypatch.setattr(av.filter, "filters_available", set())
    with pytest.raises(scenarios.ScenarioError, match="no libvmaf filter"):
        scenario.check()
