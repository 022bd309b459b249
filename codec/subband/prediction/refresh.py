"""The rolling refresh: a stripe of the base goes without prediction, and sweeps down the picture.

What lies above the stripe is predicted from nothing at or below it. So one whole sweep without a
loss leaves the decoder's base exactly equal to the encoder's.
"""

from collections.abc import Callable

from codec.stream import BASE
from codec.subband.layout import BandLayout, Signal, Slot


class Refresh:
    """Sweeps the base's bands once in ``period`` frames."""

    def __init__(self, layout: BandLayout, period: int) -> None:
        self._period = period
        self._slots = [slot for slot in layout.slots if BASE in slot.layers]

    def apply(
        self, number: int, last: Signal, predicted: Signal, predict: Callable[[Signal], Signal]
    ) -> None:
        """Change ``predicted``, which ``predict`` made of the ``last`` base, for this frame."""
        turn = (number - 1) % self._period
        stripes = [(slot, self._row(slot, turn), self._row(slot, turn + 1)) for slot in self._slots]
        clean = last.copy()
        for slot, top, _ in stripes:
            band = slot.view(clean)
            band[top:] = band[top - 1] if top and not slot.index else 0
        if any(top for _, top, _ in stripes):
            clean = predict(clean)
        for slot, top, bottom in stripes:
            slot.view(predicted)[:top] = slot.view(clean)[:top]
            slot.view(predicted)[top:bottom] = 0

    def _row(self, slot: Slot, turn: int) -> int:
        return slot.band.shape[0] * turn // self._period
