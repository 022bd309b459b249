"""The contexts of every decision, and their trained probabilities.

A payload is too short to learn from, so probabilities never adapt. Instead the contexts are many,
and describe what the same payload has held so far.
"""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codec.compiled import int64, routine
from codec.settings import CodecInputError
from codec.subband.entropy.arithmetic import ONE, Coder, code_bit, code_uniform

BAND_CLASSES = 21
_BAND_TYPES = 2 * BAND_CLASSES
"""Each class of band, in a predicted frame and in an intra frame."""
PREFIXES = 6

SHAPES: dict[str, tuple[int, ...]] = {
    "tile": (4, 4, 4, 3),  # layer and frame type; the tiles to the left, above, above right
    "group": (_BAND_TYPES, 8, 6),  # band; activity; what the tile has held so far
    "significance": (_BAND_TYPES, 8, 5, 8),  # band; spatial activity; cross-band activity; history
    "sign": (_BAND_TYPES, 9),  # band; the signs to the left and above
    "size": (_BAND_TYPES, 10, PREFIXES),  # band; activity; place in the prefix
    "split": (3, 3),  # split neighbours; agreement among the neighbours
    "copy": (5, 5, 2),  # place in the macroblock; agreement; first or second candidate
    "intra": (3,),  # intra neighbours
    "moved": (3, 3),  # spread of the neighbours; component, and whether the first was zero
    "distance": (3, PREFIXES),  # spread of the neighbours; place in the prefix
}
_STARTS = np.cumsum([0, *map(math.prod, SHAPES.values())]).tolist()
TILE, GROUP, SIGNIFICANCE, SIGN, SIZE, SPLIT, COPY, INTRA, MOVED, DISTANCE, CONTEXTS = _STARTS

LOGIT_UNIT = 1 / 16
"""A file holds the log odds of a one, as whole multiples of this."""
MOST_LOGIT = 100
_CHANCE, _SEEN = 0, 1
_LONGEST_PREFIX = 26

Model = NDArray[np.int32]
"""A column for each context: the chance of a zero, and how many zeros and ones were written."""


@cache
def _shipped(name: str) -> Model:
    return _read_model(Path(__file__).with_name(f"{name}.json"))


def _read_model(path: Path) -> Model:
    try:
        tables = json.loads(path.read_bytes())
        logits = [np.array(tables[name], np.int64).reshape(SHAPES[name]) for name in SHAPES]
    except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise CodecInputError(
            f"{path}: not a file of contexts ({type(error).__name__}: {error}); "
            "make one with `atmvideo train`"
        ) from None
    log_odds = np.concatenate(logits, axis=None).clip(-MOST_LOGIT, MOST_LOGIT) * LOGIT_UNIT
    return new_model(np.rint(ONE / (1 + np.exp(log_odds))))


def load_model(source: Path | str) -> Model:
    """A fresh model, from a user's file or by the name of one that is shipped."""
    return _read_model(source) if isinstance(source, Path) else _shipped(source).copy()


def new_model(chances_of_zero: NDArray) -> Model:
    """A model with these chances, out of `ONE`, that has written nothing."""
    model = np.zeros((3, len(chances_of_zero)), np.int32)
    model[_CHANCE] = chances_of_zero
    return model


def write_logits(path: Path, logits: NDArray[np.int64]) -> None:
    """Write a file that `load_model` reads: one line for each table."""
    tables = zip(SHAPES, np.split(logits, _STARTS[1:-1]), strict=True)
    lines = (
        f'"{name}":{json.dumps(table.tolist(), separators=(",", ":"))}' for name, table in tables
    )
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def counts_of(model: Model) -> NDArray[np.int64]:
    """The zeros and ones written in each context."""
    return model[_SEEN:].T.astype(np.int64)


def bit_costs(model: Model) -> NDArray[np.float32]:
    """The bits that a zero and a one take in each context."""
    zero = model[_CHANCE] / ONE
    return -np.log2(np.stack([zero, 1 - zero], axis=1)).astype(np.float32)


@routine(always_inline=True)
def chance_of_zero(model: Model, context: int) -> int:
    return int64(model[_CHANCE, np.uint64(context)])  # unsigned: no test for wrap-around


@routine(always_inline=True)
def code_flag(coder: Coder, model: Model, context: int, flag: bool) -> bool:
    """One decision, in its context."""
    if coder.writing:
        model[np.uint64(_SEEN + flag), np.uint64(context)] += 1
    return code_bit(coder, chance_of_zero(model, context), flag)


@routine(always_inline=True)
def class_size(prefix: int) -> int:
    """How many magnitudes share a prefix: 1, 2, 3–4, 5–8, 9–16, …"""
    return 1 << max(prefix - 1, 0)


@routine(always_inline=True)
def code_magnitude(coder: Coder, model: Model, context: int, magnitude: int) -> int:
    """A value from 1 up: its class in unary, in `PREFIXES` contexts, then its place there."""
    if code_flag(coder, model, context, magnitude > 1):
        return _code_large(coder, model, context, magnitude)
    return 1


@routine()
def _code_large(coder: Coder, model: Model, context: int, magnitude: int) -> int:
    first, count = 2, 1
    for prefix in range(1, _LONGEST_PREFIX):
        count = class_size(prefix)
        place = context + min(prefix, PREFIXES - 1)
        if not code_flag(coder, model, place, magnitude >= first + count):
            break
        first += count
    return first + code_uniform(coder, count, magnitude - first) if count > 1 else first


@routine(always_inline=True)
def magnitude_bits(costs: NDArray[np.float32], context: int, magnitude: int) -> float:
    """What `code_magnitude` would spend."""
    bits, first, prefix = 0.0, 1, int64(0)
    while magnitude >= first + class_size(prefix):
        bits += costs[context + min(prefix, PREFIXES - 1), 1]
        first, prefix = first + class_size(prefix), prefix + 1
    return bits + costs[context + min(prefix, PREFIXES - 1), 0] + max(prefix - 1, 0)
