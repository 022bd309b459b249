"""A frame as the encoder and the decoder both rebuild it."""

from dataclasses import dataclass, field

from codec.subband.layout import Layout, Picture, Signal, to_samples
from codec.video.clip import Frame


@dataclass(frozen=True)
class Reconstruction:
    """The signals of one frame, and the pictures that they stand for."""

    layout: Layout
    base: Signal
    full: Signal
    residual: tuple[Signal, Signal]
    """What the payloads added to the predictions of the base and of the enhancement."""
    intra: bool
    _pictures: dict[int, Picture] = field(default_factory=dict)

    @classmethod
    def grey(cls, layout: Layout) -> "Reconstruction":
        """What there is before the first frame."""
        nothing = layout.zeros()
        return cls(layout, nothing, nothing, (nothing, nothing), intra=False)

    def picture(self, plane: int) -> Picture:
        """One plane of the full picture, synthesised once."""
        if plane not in self._pictures:
            self._pictures[plane] = self.layout.synthesise(self.full, plane)
        return self._pictures[plane]

    def frame(self) -> Frame:
        return tuple(to_samples(self.picture(plane)) for plane in range(len(self.layout.planes)))
