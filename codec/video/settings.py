"""The ``video:`` keys, and the limits on a clip."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from codec.settings import Settings
from codec.video.clip import LoopKind

MAX_SIDE = 8192
MAX_FRAMES = 1_000_000
MIN_FPS, MAX_FPS = Fraction(1, 100), 1000
DEFAULT_FPS = Fraction(30)

NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "sif": (352, 240),
    "cif": (352, 288),
    "4cif": (704, 576),
    "16cif": (1408, 1152),
    "qvga": (320, 240),
    "vga": (640, 480),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}

BuiltIn = Literal[
    "sample:carphone", "synthetic:scene", "synthetic:pan", "synthetic:still", "synthetic:noise"
]
PixelFormat = Literal[
    "gray", "gray10le", "gray12le", "gray16le",
    "yuv420p", "yuv420p10le", "yuv420p12le", "yuv420p16le",
    "yuv422p", "yuv422p10le", "yuv422p12le", "yuv422p16le",
    "yuv444p", "yuv444p10le", "yuv444p12le", "yuv444p16le",
    "nv12", "nv21", "uyvy422", "yuyv422", "rgb24", "bgr24",
]  # fmt: skip
_NICKNAMES = {
    "uyvy": "uyvy422", "yuyv": "yuyv422", "yuy2": "yuyv422", "rgb": "rgb24", "bgr": "bgr24",
}  # fmt: skip


def locate_file(value: object, info: ValidationInfo) -> Path:
    """Read a setting that names a local file."""
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"{value!r} is not a file name")
    if re.match(r"\w{2,}://", str(value)):
        raise ValueError(f"{value!r} is a URL; download the video and give the file's path")
    return info.context.locate(Path(value)) if info.context else Path(value)


def _read_source(value: object, info: ValidationInfo) -> str | Path:
    if isinstance(value, str) and value.lower().startswith(("sample:", "synthetic:")):
        if value.lower() not in get_args(BuiltIn):
            raise ValueError(f"there is no {value!r}; use {', '.join(get_args(BuiltIn))} or a path")
        return value.lower()
    return locate_file(value, info)


def parse_size(value: object) -> tuple[int, int]:
    """Read ``352x288``, ``cif`` or a pair as width and height."""
    text = "x".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = text.strip().lower()
    if text in NAMED_SIZES:
        return NAMED_SIZES[text]
    match = re.fullmatch(r"(\d{1,9})\s*[x×*]\s*(\d{1,9})", text)
    if not match:
        raise ValueError(
            f"{value!r} is not a picture size; write it like 352x288, or {', '.join(NAMED_SIZES)}"
        )
    width, height = int(match[1]), int(match[2])
    if not (1 <= width <= MAX_SIDE and 1 <= height <= MAX_SIDE):
        raise ValueError(f"{width}x{height} is out of range; each side must be 1 to {MAX_SIDE}")
    return width, height


def parse_fps(value: object) -> Fraction:
    """Read ``25``, ``12,5``, ``30000/1001`` or ``29.97``, which means the same."""
    text = re.sub(r"\s*(fps|hz|frames/s)$", "", str(value).strip().lower()).replace(",", ".")
    if not re.fullmatch(r"\d{1,9}([/:][1-9]\d{0,8}|\.\d{1,18})?", text):
        raise ValueError(f"{value!r} is not a frame rate; write it like 25, 29.97 or 30000/1001")
    if text in ("23.976", "23.98", "29.97", "59.94"):
        return Fraction(1000 * round(float(text)), 1001)
    fps = Fraction(text.replace(":", "/")).limit_denominator(10_000)
    if not MIN_FPS <= fps <= MAX_FPS:
        raise ValueError(f"{value!r} is out of range; use {float(MIN_FPS)} to {MAX_FPS} frames/s")
    return fps


def spell_pixel_format(value: object) -> str:
    """FFmpeg's name for a pixel format as people write it, such as ``4:2:2`` or ``UYVY``."""
    name = str(value).lower().replace(":", "")
    name = _NICKNAMES.get(name, name)
    name = re.sub(r"^(?:[ip]|yuv)?(42[02]|444)p?", r"yuv\1p", re.sub(r"^(mono|grey)", "gray", name))
    return re.sub(r"(?<=[py])(1[026])$", r"\1le", name)


def _read_seconds(value: object, info: ValidationInfo) -> Fraction:
    """A scenario lends its reader of units. Without one, a time is a number of seconds."""
    if info.context:
        return info.context.read_seconds(value)
    text = str(value).removesuffix("s").strip()
    if not re.fullmatch(r"\d{1,7}(\.\d{1,18}|/[1-9]\d{0,12})?", text):
        raise ValueError(f"{value!r} is not a time; give it in seconds, like 60 or '0.5 s'")
    return Fraction(text)


Seconds = Annotated[
    Fraction,
    PlainValidator(_read_seconds),
    PlainSerializer(lambda time: f"{Decimal(round(time * 10**12)).scaleb(-12).normalize():f} s"),
    WithJsonSchema({"type": ["string", "number"], "unit": "time"}),
]
Source = Annotated[
    str | Path,
    PlainValidator(_read_source),
    PlainSerializer(str),
    WithJsonSchema({"type": "string"}),
]
Size = Annotated[
    tuple[int, int],
    PlainValidator(parse_size),
    PlainSerializer(lambda size: f"{size[0]}x{size[1]}"),
    WithJsonSchema({"type": "string"}),
]
FrameRate = Annotated[
    Fraction,
    PlainValidator(parse_fps),
    PlainSerializer(lambda fps: int(fps) if fps.denominator == 1 else str(fps)),
    WithJsonSchema({"type": ["string", "number"]}),
]


class VideoSettings(Settings):
    """The clip to send."""

    source: Source = "sample:carphone"
    """A video file, a still image, a folder of numbered images, `sample:carphone`, or a generated
    clip: `synthetic:scene`, `synthetic:pan`, `synthetic:still` or `synthetic:noise`."""
    frames: int | None = Field(default=None, ge=1, le=MAX_FRAMES)
    """At most this many frames, after `step`. A generated clip or a still is made this long."""
    step: int = Field(default=1, ge=1, le=1000)
    """Keep every n-th frame. The frame rate drops with it."""
    luma_only: bool = False
    """Drop the chroma planes."""
    size: Size | None = None
    """Like `352x288` or `cif`: the size of a raw file or a generated clip. Other video is scaled
    to it."""
    fps: FrameRate | None = None
    """Frames a second before `step`, in place of the file's own rate. No frame is added or
    dropped. Video that states no rate gets 30."""
    pixel_format: Annotated[PixelFormat, BeforeValidator(spell_pixel_format)] | None = None
    """The layout of a raw file, `yuv420p` unless given. Other video is converted to this chroma
    sampling, at 8 bits."""
    duration: Seconds | None = None
    """Play the clip for this long: the frames that `frames` and `step` pick are cut short, or
    looped."""
    loop: LoopKind = "mirror"
    """How a clip lasts for a longer `duration`: `mirror` plays it forwards and backwards, and
    `repeat` starts again, with a cut. A ready-made stream always repeats."""
    warmup: Seconds = Field(default="0 s", validate_default=True)
    """Frames captured before this are sent, but left out of every figure in runs.csv."""

    @model_validator(mode="after")
    def _something_is_measured(self) -> Self:
        if self.duration == 0:
            raise ValueError("a duration of 0 s plays nothing; give a longer one, like 60 s")
        if self.duration is not None and self.warmup >= self.duration:
            raise ValueError("the warmup takes up the whole duration; make it shorter")
        return self

    def warmup_frames(self, fps: Fraction) -> int:
        """How many frames of a clip at this rate are captured before the warm-up ends."""
        return math.ceil(self.warmup * fps)

    @property
    def frames_to_read(self) -> int:
        """How far into the source the last wanted frame lies."""
        return (self.frames - 1) * self.step + 1 if self.frames else MAX_FRAMES * self.step + 1
