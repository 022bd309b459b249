"""`atmvideo train`, and the files that it makes."""

import json

import numpy as np
import pytest

import codec
from codec.subband.encoding import training
from codec.subband.entropy import model
from scenarios.commands import main
from tests.codec.subband.clips import carphone, decode, encode, errors, generated

SCENARIO = "video: {source: 'synthetic:noise', size: 64x48, frames: 3}\n"


@pytest.fixture
def train(tmp_path, capsys):
    def run(text, *options):
        (tmp_path / "clip.yaml").write_text(text)
        with pytest.raises(SystemExit) as end:
            main(["train", str(tmp_path / "clip.yaml"), *map(str, options)])
        return end.value.code, capsys.readouterr().err

    return run


def test_trained_contexts_suit_other_video_of_the_same_kind(train, tmp_path):
    text, out = SCENARIO + "sweep: {codec.leak: [0, 0.5], seed: [1, 2]}", tmp_path / "noise.json"
    status, messages = train(text, "--out", out, "--rounds", 2)
    assert status == 0 and "round 2 of 2: 2 coded" in messages
    clip = generated("noise", (96, 80), 2)
    coded = encode(clip, leak=0, contexts=out)
    assert len(coded.payloads) < 0.97 * len(encode(clip, leak=0).payloads)
    assert errors(clip, decode(coded)) == pytest.approx(coded.mse)


@pytest.mark.parametrize(
    ("text", "out", "message"),
    [
        (SCENARIO + "codec: {kind: h264}", "a.json", "no video for `codec.kind: subband`"),
        (SCENARIO + "codec: {leak: auto}", "a.json", "give codec.leak a number"),
        (SCENARIO, "nowhere/a.json", "a folder that exists"),
    ],
)
def test_bad_input_is_refused_before_any_work(train, tmp_path, text, out, message):
    status, messages = train(text, "--out", tmp_path / out)
    assert status == 2 and message in messages and not (tmp_path / out).exists()


def test_a_context_that_is_never_seen_follows_the_trend_of_its_table():
    shape = model.SHAPES["tile"]
    odds = np.exp(np.indices(shape)[1] - np.indices(shape)[2] / 2).ravel()
    counts = np.zeros((model.CONTEXTS, 2))
    counts[: len(odds)] = 1e4 * np.stack([1 / (1 + odds), odds / (1 + odds)], axis=1)
    counts[::7] = 0
    logits = training.fit(counts) * model.LOGIT_UNIT
    assert logits[: len(odds)] == pytest.approx(np.log(odds), abs=0.1)
    assert not logits[len(odds) :].any()


@pytest.mark.parametrize("prediction", ["band", "picture"])
def test_the_shipped_contexts_beat_even_odds(tmp_path, prediction):
    model.write_logits(even := tmp_path / "even.json", np.zeros(model.CONTEXTS, np.int64))
    shipped, untrained = (
        len(encode(carphone(4), prediction=prediction, contexts=contexts).payloads)
        for contexts in (None, even)
    )
    assert shipped < 0.8 * untrained


@pytest.mark.parametrize("text", ["", "[1]", "[" * 9999, json.dumps({"tile": [1, 2]}), None])
def test_a_file_that_holds_no_contexts_is_refused(tmp_path, text):
    path = tmp_path / "odd.json"
    if text is not None:
        path.write_text(text)
    with pytest.raises(codec.CodecInputError, match=r"odd\.json: not a file.*atmvideo train"):
        codec.check(codec.SubbandCodec(contexts=path), generated().format)
