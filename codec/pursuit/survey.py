"""A record of what the search does on a clip, and the pruning of dictionaries by it."""

from dataclasses import dataclass
from itertools import islice
from time import process_time
from typing import cast

import numpy as np
from numpy.typing import NDArray

from codec.pursuit.atoms import ACROSS, BAND, DOWN, Atoms
from codec.pursuit.coder import PursuitCoder, high_axes
from codec.pursuit.settings import Pursuit, table_of
from codec.steps import encode_all
from codec.stream import CodedClip, Packing, Setup
from codec.subband.encoder import SubbandEncoder
from codec.subband.layout import Signal
from codec.subband.loop import Loop
from codec.subband.rate_control.settings import FixedDistortion
from codec.subband.settings import SubbandCodec
from codec.video.clip import Clip

PILOT_FRAMES = 16


@dataclass(frozen=True)
class PursuitSurvey:
    """Totals over the luma of the predicted frames."""

    coded: CodedClip
    atoms: dict[str, int]
    """By the name of the band."""
    usage: NDArray[np.int64]
    """How often each entry of the table was chosen along a low axis (row 0) and a high one."""
    positions: int
    """Those whose inner products had to be computed."""
    pixels: int
    """What these products cover, counted as if the atoms were not separable."""
    search_seconds: float
    total_seconds: float


class _Recorder(PursuitCoder):
    def __init__(self, loop: Loop, pursuit: Pursuit) -> None:
        super().__init__(loop.layout, loop.settings, pursuit)
        self.found: dict[int, Atoms] = {}
        self.evaluated: dict[int, NDArray[np.int64]] = {}
        self.seconds, self._number = 0.0, 0

    def start(self, number: int, intra: bool) -> None:
        super().start(number, intra)
        self._number = number

    def pursue(self, error: Signal, plane: int, step: float, goal_mse: float | None) -> Atoms:
        start = process_time()
        atoms = super().pursue(error, plane, step, goal_mse)
        if plane == 0:
            self.seconds += process_time() - start
            self.found[self._number] = atoms
            searches = [search for key, search in self.searches.items() if key[0] == 0]
            self.evaluated[self._number] = np.sum([search.evaluated for search in searches], axis=0)
        return atoms


def survey(clip: Clip, settings: SubbandCodec, packing: Packing) -> PursuitSurvey:
    """Encode under a control that needs one pass, and count."""
    pursuit, start = cast(Pursuit, settings.residual), process_time()
    setup = Setup(settings, clip.format, len(clip), packing.payload_bytes)
    loop = Loop(setup)
    loop.coder = recorder = _Recorder(loop, pursuit)
    coded = encode_all(SubbandEncoder(loop, packing), clip)
    seconds = process_time() - start
    table, entries, slots = table_of(settings), pursuit.entries(settings), loop.layout.planes[0]
    usage, counts = np.zeros((2, len(table)), np.int64), np.zeros(len(slots), np.int64)
    for atom in (atom for atoms in recorder.found.values() for atom in atoms.tolist()):
        counts[atom[BAND]] += 1
        for high, field in zip(high_axes(slots[atom[BAND]]), (DOWN, ACROSS), strict=True):
            usage[int(high), entries[high][atom[field]]] += 1
    taps = [sum(table[place].length for place in places) for places in entries]
    evaluated = sum(recorder.evaluated.values(), np.zeros(len(slots), np.int64))
    pixels = evaluated @ [taps[down] * taps[along] for down, along in map(high_axes, slots)]
    atoms = {slot.band.name: int(count) for slot, count in zip(slots, counts, strict=True)}
    return PursuitSurvey(
        coded, atoms, usage, int(evaluated.sum()), int(pixels), recorder.seconds, seconds
    )


def most_chosen(usage: NDArray[np.int64], keep: int) -> tuple[int, ...]:
    """The places of the ``keep`` entries in most use. The impulse stays: it can code anything."""
    ranked = [0, *(1 + np.argsort(-usage[1:], kind="stable")).tolist()]
    return tuple(sorted(ranked[:keep]))


def pruned(clip: Clip, settings: SubbandCodec) -> Pursuit:
    """The settings with entries for a `low` or `high` that is a number, by a pilot run (3.1)."""
    pursuit, length = cast(Pursuit, settings.residual), min(len(clip), PILOT_FRAMES)
    if not (isinstance(pursuit.low, int) or isinstance(pursuit.high, int)):
        return pursuit
    if settings.control.kind == "mean_rate":
        settings = settings.model_copy(update={"control": FixedDistortion()})
    opening = Clip(clip.format, length, lambda: islice(clip, length))
    usage = survey(opening, settings, Packing()).usage
    entries = {
        key: most_chosen(counts, keep)
        for key, keep, counts in zip(
            ("low", "high"), (pursuit.low, pursuit.high), usage, strict=True
        )
        if isinstance(keep, int)
    }
    return pursuit.model_copy(update=entries)
