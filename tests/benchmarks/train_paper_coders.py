"""Count the odds that the pursuit and block coders ship with, and print them for pasting.

The clips are those of `train_contexts`: none of the four that the pursuit recipe is judged on.
"""

from itertools import islice

import numpy as np

import codec
from codec.pursuit.survey import survey
from codec.steps import encode_all
from codec.subband.encoder import SubbandEncoder
from codec.subband.entropy.model import counts_of
from codec.subband.loop import Loop
from tests.benchmarks.train_contexts import training_clips

FRAMES = 6
BLOCK_CODINGS = [
    {"residual": {"kind": "shapes", "padding": "lowpass"}},
    {"residual": {"kind": "shapes", "padding": "lowpass"}, "layering": "single"},
    {"residual": {"kind": "object"}},
]


def settings(keys, step):
    return codec.SubbandCodec(control={"kind": "step", "step": step}, **keys)


def entry_shares(clips, levels):
    keys = {"residual": {"kind": "pursuit", "atoms": 300}, "levels": levels}
    usage = sum(survey(clip, settings(keys, 16), codec.Packing()).usage for clip in clips).sum(
        axis=0
    )
    return np.maximum(np.rint(100 * usage / usage.sum()), 1).astype(int).tolist()


def block_counts(clip, settings):
    loop = Loop(codec.Setup(settings, clip.format, len(clip)))
    encode_all(SubbandEncoder(loop, codec.Packing()), clip)
    return sum(counts_of(layer.model) for layer in loop.coder.layers)


def percent_of_ones(clips):
    codings = [settings(keys, step) for keys in BLOCK_CODINGS for step in (12, 24)]
    zeros, ones = 1 + sum(block_counts(clip, coding) for clip in clips for coding in codings).T
    return np.rint(100 * ones / (zeros + ones)).clip(2, 98).astype(int).tolist()


if __name__ == "__main__":
    clips = [
        codec.Clip.from_frames(clip.format, list(islice(clip, FRAMES)))
        for clip in training_clips().values()
    ]
    print("pursuit/dictionary.py, shares in FULL_BAND:", entry_shares(clips, 0))
    print("pursuit/dictionary.py, shares in SUBBAND:", entry_shares(clips, 1))
    print("shapes/syntax.py, _PERCENT_OF_ONES:", percent_of_ones(clips))
