"""Training the probabilities: code some clips, count the decisions in each context, and repeat."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from codec.steps import encode_all
from codec.stream import Packing, Setup
from codec.subband.coding import final_setup
from codec.subband.encoder import SubbandEncoder
from codec.subband.entropy import model
from codec.subband.loop import Loop
from codec.subband.residual.uniform import UniformCoder
from codec.subband.settings import SubbandCodec
from codec.video.clip import Clip

TrainingClip = tuple[Clip, SubbandCodec, Packing]
Floats = NDArray[np.float64]

_PRIOR_DECISIONS = 40
"""How many decisions a context must see before it trusts them as much as its table's trend."""
_SWEEPS, _RIDGE = 12, (0.5, 8.0)
"""The fit of a trend: its passes, and the pull towards zero on effects of one axis and of two."""


def train(
    clips: Sequence[TrainingClip], out: Path, rounds: int, tell: Callable[[int, int], None]
) -> None:
    """Write a file of contexts. ``tell`` hears each round's number and its payloads' bytes.

    The first round starts from even odds. Vectors and `rdoq` follow the probabilities, so each
    further round codes the clips again with those of the last.
    """
    setups = [final_setup(*clip) for clip in clips]
    logits = np.zeros(model.CONTEXTS, np.int64)
    with TemporaryDirectory() as folder:
        for number in range(1, rounds + 1):
            model.write_logits(contexts := Path(folder, "contexts.json"), logits)
            counted = [
                _count(clip, setup, packing, contexts)
                for (clip, _, packing), setup in zip(clips, setups, strict=True)
            ]
            sizes = np.array([max(size_bytes, 1) for _, size_bytes in counted])
            weights = np.median(sizes) / sizes  # so that the finest codings do not drown the rest
            logits = fit(np.tensordot(weights, [counts for counts, _ in counted], 1))
            tell(number, int(sizes.sum()))
    model.write_logits(out, logits)


def _count(
    clip: Clip, setup: Setup, packing: Packing, contexts: Path
) -> tuple[NDArray[np.int64], int]:
    settings = setup.settings.model_copy(update={"contexts": contexts})
    loop = Loop(Setup(settings, setup.format, setup.frames, setup.payload_bytes))
    coded = encode_all(SubbandEncoder(loop, packing), clip)
    models = [loop.model, *([loop.coder.model] if isinstance(loop.coder, UniformCoder) else [])]
    return np.sum([model.counts_of(own) for own in models], axis=0), len(coded.payloads.data)


def fit(counts: Floats) -> NDArray[np.int64]:
    """The log odds of each context, in `LOGIT_UNIT`, from its zeros and ones.

    Most contexts are seldom seen, so each is drawn towards the trend of its table.
    """
    tables, start = [], 0
    for shape in model.SHAPES.values():
        zeros, ones = counts[start : start + math.prod(shape)].T.reshape(2, *shape)
        expected = _PRIOR_DECISIONS * expit(_trend(zeros, ones))
        tables.append(logit((ones + expected) / (zeros + ones + _PRIOR_DECISIONS)))
        start += zeros.size
    logits = np.concatenate(tables, axis=None) / model.LOGIT_UNIT
    return np.rint(logits.clip(-model.MOST_LOGIT, model.MOST_LOGIT)).astype(np.int64)


def _trend(zeros: Floats, ones: Floats) -> Floats:
    """Log odds that are a sum of effects of single axes and of pairs, fitted by Newton's method."""
    axes, seen = range(zeros.ndim), zeros + ones
    effects: dict[tuple[int, ...], Floats | float] = {
        kept: 0.0 for size in (0, 1, 2) for kept in reversed(list(combinations(axes, size)))
    }
    logits = np.zeros(zeros.shape)
    for _ in range(_SWEEPS):
        for kept, effect in effects.items():
            others, ridge = tuple(set(axes) - set(kept)), _RIDGE[len(kept) == 2]
            chance = expit(logits)
            slope = (ones - seen * chance).sum(others, keepdims=True) - ridge * effect
            curvature = (seen * chance * (1 - chance)).sum(others, keepdims=True) + ridge
            change = np.clip(slope / curvature, -1, 1)
            effects[kept], logits = effect + change, logits + change
    return logits
