"""A frame as the encoder and the decoder both rebuild it."""

from dataclasses import dataclass, field
from functools import cached_property

from codec.subband.bands.planes import Picture, Signal, to_samples
from codec.subband.layout import BandLayout
from codec.subband.post_filter.network import post_filter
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
    filter_step: float = 0.0
    """The step whose errors the post-filter takes out, or 0 without one."""
    _pictures: dict[tuple[int, int], Picture] = field(default_factory=dict, init=False)

    @classmethod
    def grey(cls, layout: BandLayout) -> "Reconstruction":
        """What there is before the first frame."""
        nothing = layout.zeros()
        return cls(layout, nothing, nothing, (), intra=False)

    def picture(self, plane: int, halvings: int = 0) -> Picture:
        """One plane of the full picture, synthesised once.

        With ``halvings`` the synthesis stops so many levels early (Katto 1991, 5.2.3).
        """
        if (plane, halvings) not in self._pictures:
            self._pictures[plane, halvings] = self.layout.synthesise(self.full, plane, halvings)
        return self._pictures[plane, halvings]

    def shown(self, plane: int, halvings: int = 0) -> Picture:
        """The same after the post-filter. The next frame is predicted from `picture`."""
        return self._filtered if self.filter_step and not plane else self.picture(plane, halvings)

    @cached_property
    def _filtered(self) -> Picture:
        return post_filter(self.picture(0), self.filter_step)

    def frame(self, halvings: int = 0) -> Frame:
        planes = range(len(self.layout.planes))
        return tuple(to_samples(self.shown(plane, halvings)) for plane in planes)
