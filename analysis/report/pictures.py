"""Keep a run's pictures for the strip and the player, in bounded memory and size.

``pictures/run-NNNN/`` holds the worst frame as PNG files, a sheet of small frames for each of the
player's views, and ``index.json``, which says where each frame lies on the sheets.
"""

import io
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from analysis.plots import COLOURS
from codec.compiled import inner
from codec.video.clip import Clip, Frame, VideoFormat

SHEETS = {
    "source": "source.jpg",
    "received": "received.jpg",
    "lost": "lost.png",
    "leak": "leak.png",
}

Maps = Iterable[NDArray[np.uint8]]

_NEAREST = Image.Resampling.NEAREST
_STILL_SIDE = 720
_PLAYER_SIDE = 352
_SHEET_PIXELS = 6_000_000
_SHEET_BYTES = 1_100_000
_MOST_FRAMES = 600
_LEAD_IN = 1 / 3
"""The share of a long call's window that lies before its worst frame."""
_JPEG_BLOCK = 16
_JPEG_QUALITIES = (80, 60, 45, 25, 10, 3)
_SAMPLE_ROWS = 192
_LOST_PALETTE = bytes.fromhex("000000" + COLOURS[1][1:] + COLOURS[0][1:])
_LOST_ALPHA = bytes([0, 170, 210])
_LEAK_SHADES = 8
_LEAK_PALETTE = bytes.fromhex(COLOURS[6][1:]) * _LEAK_SHADES
_LEAK_ALPHA = bytes(range(0, 30 * _LEAK_SHADES, 30))

_STUDIO = np.arange(256)
_FULL_LUMA = np.clip((_STUDIO - 16) * 255 / 219, 0, 255).round().astype(np.uint8).tobytes()
_FULL_CHROMA = np.clip((_STUDIO - 128) * 255 / 224 + 128, 0, 255).round().astype(np.uint8).tobytes()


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

    def sheet(self, images: Iterable[Image.Image]) -> Image.Image:
        size = self.across * self.pitch_x, -(-len(self.frames) // self.across) * self.pitch_y
        sheet = None
        for place, image in enumerate(images):
            sheet = sheet or Image.new(image.mode, size)
            sheet.paste(image, self.corner(place))
        assert sheet is not None, "a clip has at least one frame"
        return sheet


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


@dataclass(frozen=True)
class Previews:
    """Pairs of a source frame and the received one."""

    format: VideoFormat
    window: range
    worst_frame: int
    small: Sequence[tuple[Frame, Frame]]
    """One for each frame of the window, as `shrink` leaves it."""
    worst: tuple[Frame, Frame]

    @classmethod
    def of(cls, source: Clip, received: Clip, worst_frame: int) -> "Previews":
        """Neither clip is read beyond the window."""
        window = player_window(received.format, len(received), worst_frame)
        small = []
        pairs = islice(zip(source, received, strict=True), window.start, window.stop)
        for number, pair in zip(window, pairs, strict=False):
            small.append((shrink(pair[0]), shrink(pair[1])))
            if number == worst_frame:
                worst = pair
        return cls(received.format, window, worst_frame, small, worst)


def shrink(frame: Frame, side: int = _PLAYER_SIDE) -> Frame:
    """At most ``side`` pixels across. A mean of four samples is quick, and looks smooth."""
    step = -(-max(frame[0].shape) // side)
    if step == 1:
        return frame
    width, height = _fitted(frame[0].shape[::-1], side)
    luma = np.pad(frame[0], step, "edge") if min(frame[0].shape) < step else frame[0]
    small = np.empty((height, width), np.uint8)
    _mean_of_four(np.require(luma, requirements=["C", "W"]), step, small)
    return small, *(plane[::step, ::step].copy() for plane in frame[1:])


@inner()
def _mean_of_four(luma: NDArray[np.uint8], step: int, small: NDArray[np.uint8]) -> None:
    for y in range(small.shape[0]):
        upper, lower = luma[y * step], luma[y * step + step // 2]
        for x in range(small.shape[1]):
            left, right = np.uint64(x * step), np.uint64(x * step + step // 2)
            small[y, x] = (upper[left] + upper[right] + lower[left] + lower[right] + 2) >> 2


def save_pictures(
    folder: Path,
    run: int,
    source: Clip,
    coded: Clip | None,
    received: Clip,
    lost: Maps,
    worst_frame: int,
    leak: Maps | None = None,
) -> None:
    """Store what the report shows of one run: of a long clip, the frames around the worst.

    ``lost`` gives a map for each frame: 0 for nothing lost, 1 for enhancement, 2 for base.
    ``leak`` does too, from 0 where the prediction was kept whole to 255 where none was kept.
    Without ``coded`` the run gets a player, but no stills of its worst frame.
    """
    previews = Previews.of(source, received, int(worst_frame))
    first = previews.window.start
    lost, leak = islice(lost, first, None), None if leak is None else islice(leak, first, None)
    save_previews(picture_folder(Path(folder), run), previews, coded, lost, leak)


def save_previews(
    target: Path, previews: Previews, coded: Clip | None, lost: Maps, leak: Maps | None = None
) -> None:
    """As `save_pictures`, with maps that start at the window's first frame."""
    target.mkdir(parents=True, exist_ok=True)
    window, format = previews.window, previews.format
    size = _fitted((format.width, format.height), _PLAYER_SIDE)
    across = math.ceil(math.sqrt(len(window)))
    index = SheetIndex(list(window), previews.worst_frame, *size, *_pitches(format), across)

    def map_sheet(maps: Maps) -> Image.Image:
        shown = (Image.fromarray(marks) for marks in islice(maps, len(window)))
        return index.sheet(marks.resize(size, _NEAREST) for marks in shown)

    for side, view in enumerate(("source", "received")):
        sheet = index.sheet(_to_image(pair[side]) for pair in previews.small)
        _save_jpeg(sheet, target / SHEETS[view])
    _save_map(map_sheet(lost), _LOST_PALETTE, _LOST_ALPHA, target / SHEETS["lost"])
    if leak is not None:
        shades = map_sheet(leak).point(lambda level: level * _LEAK_SHADES // 256)
        _save_map(shades, _LEAK_PALETTE, _LEAK_ALPHA, target / SHEETS["leak"])
    if coded is not None:
        stills = dict(zip(("source", "received"), previews.worst, strict=True))
        # The page shrinks a larger picture so far that its coding errors would not show.
        if max(format.width, format.height) <= _STILL_SIDE:
            stills["coded"] = next(islice(coded, previews.worst_frame, None))
        for view, frame in stills.items():
            image = _to_image(shrink(frame, _STILL_SIDE)).convert("RGB")
            image.save(target / f"worst-{view}.png", compress_level=1)
    (target / "index.json").write_text(json.dumps(asdict(index)))  # last: it marks the rest done


def _fitted(size: Sequence[int], side: int) -> tuple[int, int]:
    """Divided by a whole number."""
    step = -(-max(size) // side)
    return max(1, size[0] // step), max(1, size[1] // step)


def _pitches(format: VideoFormat) -> tuple[int, int]:
    """Frames start on JPEG blocks, so that none bleeds into its neighbour."""
    across, down = (
        -(-side // _JPEG_BLOCK) * _JPEG_BLOCK
        for side in _fitted((format.width, format.height), _PLAYER_SIDE)
    )
    return across, down


def _to_image(frame: Frame) -> Image.Image:
    """Colour video keeps to the studio range; image files use all of 0 to 255."""
    if len(frame) == 1:
        return Image.fromarray(frame[0])
    tables = (_FULL_LUMA, _FULL_CHROMA, _FULL_CHROMA)
    luma, *chroma = (
        Image.frombytes("L", plane.shape[::-1], plane.tobytes().translate(table))
        for plane, table in zip(frame, tables, strict=True)
    )
    return Image.merge("YCbCr", [luma, *(plane.resize(luma.size, _NEAREST) for plane in chroma)])


def _save_map(sheet: Image.Image, palette: bytes, alpha: bytes, file: Path) -> None:
    sheet.putpalette(palette)
    sheet.save(file, transparency=alpha, compress_level=3)


def _save_jpeg(sheet: Image.Image, file: Path) -> None:
    """Use the best quality that fits. The top of the sheet shows at little cost which will not."""
    top = sheet.crop((0, 0, sheet.width, min(_SAMPLE_ROWS, sheet.height)))
    for quality in _JPEG_QUALITIES:
        guess = len(_jpeg(top, quality)) * sheet.height / top.height
        is_worth_a_try = guess <= _SHEET_BYTES or quality == _JPEG_QUALITIES[-1]
        if is_worth_a_try and len(packed := _jpeg(sheet, quality)) <= _SHEET_BYTES:
            break
    file.write_bytes(packed)


def _jpeg(image: Image.Image, quality: int) -> bytes:
    packed = io.BytesIO()
    image.save(packed, "jpeg", quality=quality)
    return packed.getvalue()
