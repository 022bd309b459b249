"""Keep a run's pictures for the strip and the player, in bounded memory and size.

``pictures/run-NNNN/`` holds the worst frame as PNG files, a sheet of small frames for each of the
player's three views, and ``index.json``, which says where each frame lies on the sheets.
"""

import io
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from analysis.plots import COLOURS
from codec.video.clip import Clip, Frame, VideoFormat

SHEETS = {"source": "source.jpg", "received": "received.jpg", "lost": "lost.png"}

_STILL_SIDE = 720
_PLAYER_SIDE = 352
_SHEET_PIXELS = 6_000_000
_SHEET_BYTES = 1_100_000
_MOST_FRAMES = 600
_JPEG_BLOCK = 16
_JPEG_QUALITIES = (90, 80, 65, 45, 25, 10, 3)
_LOST_PALETTE = bytes.fromhex("000000" + COLOURS[1][1:] + COLOURS[0][1:])
_LOST_ALPHA = bytes([0, 170, 210])

_STUDIO = np.arange(256)
_FULL_LUMA = np.clip((_STUDIO - 16) * 255 / 219, 0, 255).round().astype(np.uint8)
_FULL_CHROMA = np.clip((_STUDIO - 128) * 255 / 224 + 128, 0, 255).round().astype(np.uint8)


@dataclass(frozen=True)
class SheetIndex:
    """Which frames the sheets hold, row by row, and how large each is."""

    frames: list[int]
    worst_frame: int
    width: int
    height: int
    pitch_x: int
    pitch_y: int
    across: int

    def corner(self, place: int) -> tuple[int, int]:
        return place % self.across * self.pitch_x, place // self.across * self.pitch_y

    def blank(self, mode: str) -> Image.Image:
        down = -(-len(self.frames) // self.across)
        return Image.new(mode, (self.across * self.pitch_x, down * self.pitch_y))


def picture_folder(folder: Path, run: int) -> Path:
    return folder / "pictures" / f"run-{run:04d}"


def read_index(folder: Path, run: int) -> SheetIndex | None:
    """None if the run has no pictures, or they were deleted to save room."""
    file = picture_folder(folder, run) / "index.json"
    return SheetIndex(**json.loads(file.read_bytes())) if file.is_file() else None


def save_pictures(
    folder: Path,
    run: int,
    source: Clip,
    coded: Clip,
    received: Clip,
    lost: Iterable[NDArray[np.uint8]],
    worst_frame: int,
) -> None:
    """Store what the report shows of one run. Of a long clip, every n-th frame is kept.

    ``lost`` gives a map for each frame: 0 for nothing lost, 1 for enhancement, 2 for base.
    """
    target = picture_folder(Path(folder), run)
    target.mkdir(parents=True, exist_ok=True)
    index = _plan(received.format, len(received), int(worst_frame))
    still = _fitted(received.format, _STILL_SIDE)
    views: dict[str, tuple[Iterable[Any], Callable[..., Image.Image]]] = {
        "source": (source, _to_image),
        "received": (received, _to_image),
        "lost": (lost, _to_map),
    }
    places = {frame: place for place, frame in enumerate(index.frames)}
    for view, (frames, convert) in views.items():
        sheet = None
        for number, frame in enumerate(frames):
            if number in places:
                small = convert(frame, (index.width, index.height))
                sheet = sheet or index.blank(small.mode)
                sheet.paste(small, index.corner(places[number]))
            if number == worst_frame:
                _save_png(convert(frame, still), target / f"worst-{view}.png")
        assert sheet is not None, "a clip has at least one frame"
        (_save_png if view == "lost" else _save_jpeg)(sheet, target / SHEETS[view])
    clean = next(islice(coded, int(worst_frame), None))
    _save_png(_to_image(clean, still), target / "worst-coded.png")
    (target / "index.json").write_text(json.dumps(asdict(index)))  # last: it marks the rest done


def _fitted(format: VideoFormat, side: int) -> tuple[int, int]:
    shrink = min(1.0, side / max(format.width, format.height))
    return max(1, round(format.width * shrink)), max(1, round(format.height * shrink))


def _plan(format: VideoFormat, length: int, worst_frame: int) -> SheetIndex:
    width, height = _fitted(format, _PLAYER_SIDE)
    # Frames start on JPEG blocks, so that none bleeds into its neighbour.
    pitch_x, pitch_y = (-(-side // _JPEG_BLOCK) * _JPEG_BLOCK for side in (width, height))
    room = min(_MOST_FRAMES, _SHEET_PIXELS // (pitch_x * pitch_y))
    frames = sorted({*range(0, length, -(-length // room)), worst_frame})
    across = math.ceil(math.sqrt(len(frames)))
    return SheetIndex(frames, worst_frame, width, height, pitch_x, pitch_y, across)


def _to_image(frame: Frame, size: tuple[int, int]) -> Image.Image:
    """Colour video keeps to the studio range; image files use all of 0 to 255."""
    if len(frame) == 1:
        return Image.fromarray(frame[0]).resize(size, Image.Resampling.BILINEAR)
    # At full size only chroma is enlarged. Repeating it is quicker, and JPEG halves it again.
    resampling = (
        Image.Resampling.NEAREST if size == frame[0].shape[::-1] else Image.Resampling.BILINEAR
    )
    planes = [
        Image.fromarray(stretch.take(plane)).resize(size, resampling)
        for plane, stretch in zip(frame, (_FULL_LUMA, _FULL_CHROMA, _FULL_CHROMA), strict=True)
    ]
    return Image.merge("YCbCr", planes)


def _to_map(lost: NDArray[np.uint8], size: tuple[int, int]) -> Image.Image:
    return Image.fromarray(lost).resize(size, Image.Resampling.NEAREST).convert("P")


def _save_png(image: Image.Image, file: Path) -> None:
    if image.mode == "P":
        image.putpalette(_LOST_PALETTE)
        image.save(file, transparency=_LOST_ALPHA, compress_level=3)
    else:
        image.convert("RGB").save(file, compress_level=3)


def _save_jpeg(sheet: Image.Image, file: Path) -> None:
    """Use the best quality that fits."""
    for quality in _JPEG_QUALITIES:
        packed = io.BytesIO()
        sheet.save(packed, "jpeg", quality=quality)
        if packed.tell() <= _SHEET_BYTES:
            break
    file.write_bytes(packed.getvalue())
