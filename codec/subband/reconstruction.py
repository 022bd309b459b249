"""A frame as the encoder and the decoder both rebuild it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from codec.subband.bands.planes import Picture, Signal, to_samples
from codec.subband.layout import BandLayout
from codec.subband.post_filter.network import PostFilter
from codec.video.clip import Frame


@dataclass(frozen=True)
class Reconstruction:
    """The signals of one frame, and the pictures that they stand for."""

    layout: BandLayout
    base: Signal
    full: Signal
    residual: tuple[Signal, ...]
    """What the payloads added to the base's prediction and the enhancement's, where asked for."""
    intra: bool
    post_filter: PostFilter | None = None
    filter_step: float = 0.0
    """The step whose errors the post-filter takes out, or 0 before the first frame."""
    underlay: Sequence[Picture] = ()
    """Any planes to which the signals only add. See `Prediction.underlay`."""
    _pictures: dict[tuple[int, int], Picture] = field(default_factory=dict, init=False)

    @classmethod
    def grey(cls, layout: BandLayout) -> "Reconstruction":
        """What there is before the first frame."""
        nothing = layout.zeros()
        return cls(layout, nothing, nothing, (), intra=False)

    def whole_base(self) -> Signal:
        """The base's signal, with that of the underlay."""
        return (
            self.base + self.layout.analyse_pictures(self.underlay) if self.underlay else self.base
        )

    def picture(self, plane: int, halvings: int = 0) -> Picture:
        """One plane of the full picture, synthesised once.

        With ``halvings`` the synthesis stops so many levels early (Katto 1991, 5.2.3).
        """
        if (plane, halvings) not in self._pictures:
            self._pictures[plane, halvings] = self._synthesise(plane, halvings)
        return self._pictures[plane, halvings]

    def _synthesise(self, plane: int, halvings: int) -> Picture:
        if not self.underlay:
            return self.layout.synthesise(self.full, plane, halvings)
        slots = self.layout.planes[plane]
        if plane and not self.full[slots[0].start : slots[-1].stop].view(np.uint32).max():
            return self.underlay[plane]  # at low rates, chroma often has no residual
        picture = self.layout.synthesise(self.full, plane)
        return np.add(picture, self.underlay[plane], out=picture)

    def shown(self, plane: int, halvings: int = 0) -> Picture:
        """The same after the post-filter. The next frame is predicted from `picture`."""
        return self._filtered if self.post_filter and not plane else self.picture(plane, halvings)

    @cached_property
    def _filtered(self) -> Picture:
        assert self.post_filter
        return self.post_filter(self.picture(0), self.filter_step)

    def frame(self, halvings: int = 0) -> Frame:
        planes = range(len(self.layout.planes))
        return tuple(to_samples(self.shown(plane, halvings)) for plane in planes)
