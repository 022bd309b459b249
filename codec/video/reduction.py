"""The picture that a decoding at half or quarter size is measured against (Katto 1991, 5.2.3)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from codec.transforms import TransformSettings, make_transform
from codec.video.clip import Clip, Frame, VideoFormat


def reduce_clip(clip: Clip, transform: TransformSettings, halvings: int) -> Clip:
    """The clip's own lowest band after so many levels: what a lossless coder would show.

    Scaling with another filter would count the two filters' difference as coding error.
    """
    factor = 2**halvings
    width, height = -(-clip.format.width // factor), -(-clip.format.height // factor)
    reduce = frame_reducer(clip.format, transform, halvings)
    format = replace(clip.format, width=width, height=height)
    return replace(clip, format=format, frames=lambda: map(reduce, clip))


def frame_reducer(
    format: VideoFormat, transform: TransformSettings, halvings: int
) -> Callable[[Frame], Frame]:
    """The same for one frame at a time, or for its first planes."""
    pyramid = transform.model_copy(update={"levels": halvings})
    transforms = [make_transform(pyramid, shape) for shape in format.plane_shapes if halvings]

    def reduce(frame: Frame) -> Frame:
        lowest = (
            split.forward(plane.astype(np.float32))[0]
            for split, plane in zip(transforms, frame, strict=False)
        )
        return tuple(np.clip(np.rint(band), 0, 255).astype(np.uint8) for band in lowest)

    return reduce if halvings else lambda frame: frame
