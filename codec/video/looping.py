"""Playing a clip for longer than it lasts."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, cycle, islice

import numpy as np

from codec.settings import CodecInputError
from codec.video.clip import Clip, Frame, Loop, LoopKind


def loop_clip(clip: Clip, kind: LoopKind, length: int, *, in_memory: bool) -> Clip:
    """The clip played again and again, up to ``length`` frames."""

    def frames() -> Iterator[Frame]:
        order = islice(cycle(_one_round(kind, len(clip))), length)
        if in_memory or len(clip) == 1:
            return map(list(clip).__getitem__, order)
        if kind == "repeat":
            return islice(chain.from_iterable(cycle([clip])), length)
        return _from_disk(clip, list(order))

    how = "forwards and backwards" if kind == "mirror" else "again and again, with a cut,"
    note = f"The clip's {len(clip)} frames are played {how} to fill video.duration."
    format = replace(clip.format, loop=Loop(kind, len(clip)))
    return Clip(format, length, frames, clip.notes + (note,) * (len(clip) > 1))


def _one_round(kind: LoopKind, frames: int) -> Iterator[int]:
    """A mirror shows the frames at which it turns once, so that the motion never stands still."""
    return chain(range(frames), range(frames - 2, 0, -1) if kind == "mirror" else ())


def _from_disk(clip: Clip, order: Sequence[int]) -> Iterator[Frame]:
    """No decoder runs backwards, so the frames that come again wait in a temporary file."""
    first_kept = min(order[len(clip) :])
    shapes = clip.format.plane_shapes
    with tempfile.TemporaryFile(prefix="atmvideo-", buffering=0) as file:
        for number, frame in enumerate(clip):
            if number >= first_kept and not _written(file.write, frame):
                needed_gb = (len(clip) - first_kept) * clip.format.frame_bytes / 1e9
                raise CodecInputError(
                    f"playing this clip backwards needs {needed_gb:.2g} GB in "
                    f"{tempfile.gettempdir()}, which is full; set video.loop to repeat, take fewer "
                    "video.frames, or name a larger folder in TMPDIR"
                )
            yield frame
        for number in order[len(clip) :]:
            file.seek((number - first_kept) * clip.format.frame_bytes)
            frame = tuple(np.empty(shape, np.uint8) for shape in shapes)
            for plane in frame:
                file.readinto(plane.data)
            yield frame


def _written(write: Callable[[memoryview], int], frame: Frame) -> bool:
    try:
        return all(write(np.ascontiguousarray(plane).data) == plane.size for plane in frame)
    except OSError:
        return False
