"""Time spent in each stage, though lazy clips interleave them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from codec.video.clip import Clip, Frame

STAGES = ("read", "encode", "network", "decode", "measure", "report")


class Stopwatch:
    """Charges each moment to the innermost stage under way."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(STAGES, 0.0)
        self._nested = 0.0

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start, nested_before = time.perf_counter(), self._nested
        try:
            yield
        finally:
            own = time.perf_counter() - start - (self._nested - nested_before)
            self.seconds[name] += own
            self._nested += own

    def timed(self, name: str, clip: Clip) -> Clip:
        """The same clip, with the making of its frames charged to a stage."""

        def frames() -> Iterator[Frame]:
            walk = iter(clip)
            while True:
                with self.stage(name):
                    frame = next(walk, None)
                if frame is None:
                    return
                yield frame

        return replace(clip, frames=frames)

    def add(self, seconds: dict[str, float]) -> None:
        for name, spent in seconds.items():
            self.seconds[name] += spent
