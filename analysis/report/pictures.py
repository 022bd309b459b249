"""Keep a run's pictures for the strip and the player, in bounded memory and size.

``pictures/run-NNNN/`` holds the worst frame as PNG files, a sheet of small frames for each of the
player's views, and ``index.json``, which says where each frame lies on the sheets.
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

SHEETS = {
    "source": "source.jpg",
    "received": "received.jpg",
    "lost": "lost.png",
    "leak": "leak.png",
}

_STILL_SIDE = 720
_PLAYER_SIDE = 352
_SHEET_PIXELS = 6_000_000
_SHEET_BYTES = 1_100_000
_MOST_FRAMES = 600
_LEAD_IN = 1 / 3
"""The share of a long call's window that lies before its worst frame."""
_JPEG_BLOCK = 16
_JPEG_QUALITIES = (90, 80, 65, 45, 25, 10, 3)
_LOST_PALETTE = bytes.fromhex("000000" + COLOURS[1][1:] + COLOURS[0][1:])
_LOST_ALPHA = bytes([0, 170, 210])
_LEAK_SHADES = 8
_LEAK_PALETTE = bytes.fromhex(COLOURS[6][1:]) * _LEAK_SHADES
_LEAK_ALPHA = bytes(range(0, 30 * _LEAK_SHADES, 30))

_STUDIO = np.arange(256)
_FULL_LUMA = np.clip((_STUDIO - 16) * 255 / 219, 0, 255).round().astype(np.uint8).tolist()
_FULL_CHROMA = np.clip((_STUDIO - 128) * 255 / 224 + 128, 0, 255).round().astype(np.uint8).tolist()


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


def player_window(format: VideoFormat, length: int, worst_frame: int) -> range:
    """The frames that the player holds: all of a short clip, or those around the worst."""
    pitch_x, pitch_y = _pitches(format)
    room = min(length, _MOST_FRAMES, _SHEET_PIXELS // (pitch_x * pitch_y))
    first = min(max(worst_frame - int(_LEAD_IN * room), 0), length - room)
    return range(first, first + room)


def save_pictures(
    folder: Path,
    run: int,
    source: Clip,
    coded: Clip | None,
    received: Clip,
    lost: Iterable[NDArray[np.uint8]],
    worst_frame: int,
    leak: Iterable[NDArray[np.uint8]] | None = None,
) -> None:
    """Store what the report shows of one run. No clip is read beyond the `player_window`.

    ``lost`` gives a map for each frame: 0 for nothing lost, 1 for enhancement, 2 for base.
    ``leak`` does too, from 0 where the prediction was kept whole to 255 where none was kept.
    Without ``coded`` the run gets a player, but no large pictures of its worst frame.
    """
    target, worst_frame = picture_folder(Path(folder), run), int(worst_frame)
    target.mkdir(parents=True, exist_ok=True)
    window = player_window(received.format, len(received), worst_frame)
    size, still = (_fitted(received.format, side) for side in (_PLAYER_SIDE, _STILL_SIDE))
    across = math.ceil(math.sqrt(len(window)))
    index = SheetIndex(list(window), worst_frame, *size, *_pitches(received.format), across)

    def sheet_of(frames: Iterable[Any], convert: Callable[..., Image.Image], view: str) -> Any:
        sheet = None
        for place, frame in enumerate(islice(frames, window.start, window.stop)):
            small = convert(frame, size)
            sheet = sheet or index.blank(small.mode)
            sheet.paste(small, index.corner(place))
            if window[place] == worst_frame and coded is not None and convert is _to_image:
                _save_still(convert(frame, still), target / f"worst-{view}.png")
        return sheet

    for view, clip in {"source": source, "received": received}.items():
        _save_jpeg(sheet_of(clip, _to_image, view), target / SHEETS[view])
    _save_map(sheet_of(lost, _to_map, "lost"), _LOST_PALETTE, _LOST_ALPHA, target / SHEETS["lost"])
    if leak is not None:
        shades = (marks // (256 // _LEAK_SHADES) for marks in leak)
        sheet = sheet_of(shades, _to_map, "leak")
        _save_map(sheet, _LEAK_PALETTE, _LEAK_ALPHA, target / SHEETS["leak"])
    if coded is not None:
        clean = next(islice(coded, worst_frame, None))
        _save_still(_to_image(clean, still), target / "worst-coded.png")
    (target / "index.json").write_text(json.dumps(asdict(index)))  # last: it marks the rest done


def _fitted(format: VideoFormat, side: int) -> tuple[int, int]:
    shrink = min(1.0, side / max(format.width, format.height))
    return max(1, round(format.width * shrink)), max(1, round(format.height * shrink))


def _pitches(format: VideoFormat) -> tuple[int, int]:
    """Frames start on JPEG blocks, so that none bleeds into its neighbour."""
    across, down = (-(-side // _JPEG_BLOCK) * _JPEG_BLOCK for side in _fitted(format, _PLAYER_SIDE))
    return across, down


def _to_image(frame: Frame, size: tuple[int, int]) -> Image.Image:
    """Colour video keeps to the studio range; image files use all of 0 to 255."""
    planes = [_resized(plane, size) for plane in frame]
    if len(planes) == 1:
        return planes[0]
    return Image.merge("YCbCr", planes).point(_FULL_LUMA + 2 * _FULL_CHROMA)


def _resized(plane: NDArray[np.uint8], size: tuple[int, int]) -> Image.Image:
    image = Image.fromarray(plane)
    if image.width <= size[0]:  # chroma: repeating it is quick, and JPEG halves it again
        return image.resize(size, Image.Resampling.NEAREST)
    return image.resize(size, Image.Resampling.BILINEAR, reducing_gap=1.0)


def _to_map(lost: NDArray[np.uint8], size: tuple[int, int]) -> Image.Image:
    return Image.fromarray(lost).resize(size, Image.Resampling.NEAREST).convert("P")


def _save_map(sheet: Image.Image, palette: bytes, alpha: bytes, file: Path) -> None:
    sheet.putpalette(palette)
    sheet.save(file, transparency=alpha, compress_level=3)


def _save_still(image: Image.Image, file: Path) -> None:
    image.convert("RGB").save(file, compress_level=1)


def _save_jpeg(sheet: Image.Image, file: Path) -> None:
    """Use the best quality that fits."""
    for quality in _JPEG_QUALITIES:
        packed = io.BytesIO()
        sheet.save(packed, "jpeg", quality=quality)
        if packed.tell() <= _SHEET_BYTES:
            break
    file.write_bytes(packed.getvalue())
