import numpy as np
import pytest

import codec
from codec import CodecInputError, Packing, SubbandCodec, VideoSettings
from codec.pursuit.dictionary import HIGH_ENTRIES
from codec.pursuit.survey import survey

STEP = {"kind": "step", "step": 8}


@pytest.fixture(scope="module")
def clip():
    return codec.read_video(VideoSettings(source="synthetic:pan", size="64x48", frames=4))


def pursuit(residual, **keys):
    return SubbandCodec(residual={"kind": "pursuit", **residual}, **{"control": STEP} | keys)


def last_error(clip, coded):
    source, shown = list(clip)[-1], list(codec.decode(coded.setup, coded.payloads))[-1]
    return np.mean((source[0] - shown[0].astype(float)) ** 2)


@pytest.mark.parametrize("levels", [0, 1])
def test_every_predicted_frame_gets_the_atoms_asked_for_and_more_are_better(clip, levels):
    few, many = (survey(clip, pursuit({"atoms": n}, levels=levels), Packing()) for n in (10, 90))
    assert (sum(few.atoms.values()), sum(many.atoms.values())) == (3 * 10, 3 * 90)
    assert np.all(many.coded.mse[1:] < few.coded.mse[1:])


def test_a_dense_frame_that_has_to_be_written_twice_keeps_all_its_atoms(clip):
    coded = codec.encode(clip, pursuit({"atoms": 2000}, control={"kind": "distortion"}))
    assert last_error(clip, coded) == pytest.approx(coded.mse[-1])


def test_pruning_keeps_the_entries_most_chosen_and_tells_the_decoder(clip):
    whole = list(range(14))
    usage = survey(clip, pursuit({"low": whole, "high": whole}), Packing()).usage
    coded = codec.encode(clip, pursuit({"low": 6, "high": 4}))
    pruned = coded.setup.settings.residual
    for counts, kept, size in zip(usage, (pruned.low, pruned.high), (6, 4), strict=True):
        assert len(kept) == size and kept[0] == 0
        assert counts[list(kept[1:])].min() >= np.delete(counts, kept).max()
    assert last_error(clip, coded) == pytest.approx(coded.mse[-1])


def test_only_the_listed_entries_are_used(clip):
    low, high = survey(clip, pursuit({"low": [2, 0, 7]}), Packing()).usage
    assert set(np.flatnonzero(low)) == {0, 2, 7} and set(np.flatnonzero(high)) <= {*HIGH_ENTRIES}


@pytest.mark.parametrize(
    ("residual", "keys", "words"),
    [
        ({}, {"levels": 2}, "not for 7 bands"),
        ({}, {"layering": "requantisation"}, "Use `split` or `single`"),
        ({"atoms": 9}, {"control": {"kind": "mean_rate", "rate": 1e5}}, "Drop one"),
        ({"high": 3}, {"levels": 0}, "no high band"),
        ({"low": [0, 14]}, {}, "numbered 0 to 13"),
        ({"low": 21}, {"levels": 0}, "20 entries"),
        ({"low": 0}, {}, "at least 1"),
        ({"high": [1, 1]}, {}, "only once"),
    ],
)
def test_settings_without_a_meaning_are_refused(clip, residual, keys, words):
    with pytest.raises((CodecInputError, ValueError), match=words):
        codec.check(pursuit(residual, **keys), clip.format)
