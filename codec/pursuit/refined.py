"""An analysis that undoes a near-perfect bank's synthesis.

The paper's QMF sees only the prediction error. In the loop the prediction passes through it too,
once a frame, and its ripple would pile up and draw atoms.
"""

from collections.abc import Sequence

from codec.transforms.bands import Plane, Transform


class Refined:
    """Analyses also what a first analysis misses, which squares the bank's error."""

    def __init__(self, transform: Transform) -> None:
        self._transform, self.bands = transform, transform.bands

    def forward(self, plane: Plane) -> list[Plane]:
        return self._transform.forward(2 * plane - self.inverse(self._transform.forward(plane)))

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        return self._transform.inverse(bands)
