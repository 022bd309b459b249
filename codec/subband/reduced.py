"""Universal coding: a picture of half or quarter size from the coarse bands (Katto 1991, 5.2.3)."""

from dataclasses import replace

import numpy as np

from codec.stream import Setup
from codec.subband.layout import to_samples
from codec.subband.reconstruction import Reconstruction
from codec.subband.settings import SubbandCodec
from codec.transforms import make_transform
from codec.video.clip import Frame, VideoFormat


def reduced_format(settings: SubbandCodec, format: VideoFormat) -> VideoFormat:
    factor = 2 ** settings.halvings()
    return replace(format, width=-(-format.width // factor), height=-(-format.height // factor))


class Reducer:
    """Stops the synthesis one or two levels early."""

    def __init__(self, setup: Setup) -> None:
        settings = setup.settings
        coarse = settings.model_copy(update={"levels": settings.levels - settings.halvings()})
        shapes = reduced_format(settings, setup.format).plane_shapes
        self._transforms = [make_transform(coarse, shape) for shape in shapes]
        self._shapes = shapes

    def frame(self, frame: Reconstruction) -> Frame:
        planes, layout = [], frame.layout
        for transform, slots in zip(self._transforms, layout.planes, strict=True):
            coarse = slots[: len(transform.bands)]
            bands = [layout.view(frame.full, slot) / np.float32(slot.gain) for slot in coarse]
            planes.append(to_samples(transform.inverse(bands)))
        return tuple(planes)
