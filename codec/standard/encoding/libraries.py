"""FFmpeg's encoders, each set up so that the same input always gives the same bytes."""

import math
import os
import re
from fractions import Fraction
from typing import ClassVar

import av

from codec.mean_rate import MeanRate
from codec.standard.options import PRESETS, as_text
from codec.standard.pictures import StandardSetup
from codec.standard.settings import (
    LEAST_BUFFER_FRAMES,
    BufferedRate,
    EncodedCodec,
    H264Codec,
    Vp9Codec,
)
from codec.steps import LiveCall
from codec.video.settings import MAX_FRAMES

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
_LEAST_RATE_BPS, _MOST_BITS = 1000, 2**30


def dither(number: int) -> float:
    """From −0.5 to 0.5, evenly spread over any run of numbers."""
    return (0.5 + number * _GOLDEN_RATIO) % 1 - 0.5


def _joined(parameters: dict[str, str]) -> str:
    return ":".join(f"{name}={value}" for name, value in parameters.items())


class Library:
    """How one encoder is told a codec's settings."""

    has_offset: ClassVar[bool] = True
    """Whether a single frame can be coded more coarsely or finely than the rest."""

    def __init__(self, setup: StandardSetup, live: LiveCall | None) -> None:
        self.setup, self.live, self.level = setup, live, setup.level
        self.settings: EncodedCodec = setup.settings
        self.given = {name: as_text(value) for name, value in self.settings.options.items()}
        self.is_cbr = isinstance(self.settings.control, BufferedRate)

    @property
    def clock(self) -> Fraction:
        return self.setup.format.fps.limit_denominator(10_000)

    @property
    def gop(self) -> int:
        """The distance between key frames that the encoder itself keeps."""
        return self.settings.gop or MAX_FRAMES

    def options(self) -> dict[str, str]:
        """What FFmpeg gets when the encoder is opened."""
        raise NotImplementedError

    def prepare(
        self, encoder: av.VideoCodecContext, picture: av.VideoFrame, offset: float
    ) -> av.VideoFrame:
        """Get ready to code a picture ``offset`` octaves more coarsely."""
        return picture

    def trimmed(self, data: bytes) -> bytes:
        """A coded picture without what no decoder needs."""
        return data

    def temporal_layer(self, frames_since_key: int) -> int | None:
        return None

    def _rate_options(self) -> dict[str, str]:
        if not isinstance(control := self.settings.control, BufferedRate):
            return {}
        rate = self.level * float(self.clock / self.setup.format.fps)
        rate = min(max(rate, _LEAST_RATE_BPS), _MOST_BITS)
        # A buffer keeps its size in bits, so under a low ceiling it would hold many seconds.
        has_ceiling = self.live and self.live.most_rate_bps
        frames = LEAST_BUFFER_FRAMES if has_ceiling else control.buffer_frames
        buffer = min(rate / float(self.clock) * frames, _MOST_BITS)
        return {"b": f"{rate:.0f}", "maxrate": f"{rate:.0f}", "bufsize": f"{buffer:.0f}"}


class Mpeg(Library):
    """FFmpeg's own encoder of H.261, H.263, MPEG-2 and MPEG-4."""

    _LAMBDA_PER_QUANTISER = 118

    @property
    def clock(self) -> Fraction:
        """The older standards know few frame rates. PDUs carry the real timing, so any will do."""
        return Fraction(25)

    def options(self) -> dict[str, str]:
        options = self.given | {"dct": "int", "idct": "simple", "qmin": "1"}
        options["flags"] = options.get("flags", "") + "+bitexact"
        if self.live and self.settings.kind == "mpeg2":
            options["flags"] += "+low_delay"
        options["strict"] = "experimental"  # or a GOP ends after 600 frames
        if not self.is_cbr:
            options["lmin"] = options["lmax"] = str(round(self.level * self._LAMBDA_PER_QUANTISER))
        if isinstance(size := self.settings.slice_bytes, int):
            # FFmpeg ends a slice at the first chance after this many bytes, so leave it room. H.263
            # has a chance only once a row: take every one, and put rows together afterwards.
            options["ps"] = "1" if self.settings.kind == "h263" else str(size * 3 // 4)
        return options | self._rate_options()

    def prepare(
        self, encoder: av.VideoCodecContext, picture: av.VideoFrame, offset: float
    ) -> av.VideoFrame:
        if not self.is_cbr:
            # These standards have whole quantisers only: spread the fraction evenly in time.
            quantiser = round(self.level * 2**offset + dither(picture.pts or 0))
            encoder.qmin = encoder.qmax = min(max(quantiser, 1), self.settings.coarsest)
        return picture


class _RateFactor(Library):
    """x264 and x265, whose rate factor is fixed once they are open.

    They do take a quantiser offset for a region of interest, and that can be the whole picture.
    """

    _QP_PER_OCTAVE, _QP_RANGE = 6, 51

    def __init__(self, setup: StandardSetup, live: LiveCall | None) -> None:
        super().__init__(setup, live)
        self._regions: dict[int, av.filter.Graph] = {}
        may_change = live and (live.most_rate_bps or isinstance(self.settings.control, MeanRate))
        self._takes_offsets = bool(may_change) and not self.is_cbr

    def _with_parameters(self, key: str, own: dict[str, str], live: dict[str, str]) -> dict:
        parameters = own | {name: self.given[name] for name in self.given if name not in PRESETS}
        if self.live:
            parameters |= live
        if self._takes_offsets:  # they are part of adaptive quantisation, which must be on
            wanted = self.given.get("tune", "psnr") != "psnr" or "aq-mode" in self.given
            strength = parameters.get("aq-strength", "1" if wanted else "0")
            if parameters.setdefault("aq-mode", "1") == "0" or not strength.strip("0."):
                parameters["aq-mode"], strength = "1", "0.01"
            parameters["aq-strength"] = strength
        options = {"tune": "psnr", key: _joined(parameters), "forced-idr": "1"}
        options |= self._rate_options() or {"crf": f"{self.level:.4f}"}
        return options | {name: self.given[name] for name in self.given if name in PRESETS}

    def prepare(
        self, encoder: av.VideoCodecContext, picture: av.VideoFrame, offset: float
    ) -> av.VideoFrame:
        if not self._takes_offsets:  # x265 needs a region with every picture, or with none
            return picture
        units = round(self._QP_PER_OCTAVE * offset + dither(picture.pts or 0))
        if units not in self._regions:
            graph = self._regions[units] = av.filter.Graph()
            graph.threads = 1
            source = graph.add_buffer(
                None, picture.width, picture.height, picture.format, time_base=encoder.time_base
            )
            region = graph.add("addroi", w="iw", h="ih", qoffset=f"{units}/{self._QP_RANGE}")
            graph.link_nodes(source, region, graph.add("buffersink")).configure()
        self._regions[units].vpush(picture)
        return self._regions[units].vpull()


class X264(_RateFactor):
    _SLICE_SLACK = 4
    """x264 keeps a slice this many bytes under the size it is given."""
    _ZONES = 32
    _MESSAGES = re.compile(rb"\0\0\x01\x06.*?(?=\0\0\x01)", re.DOTALL)
    """SEI units, in which x264 spends 600 bytes on its own name and settings."""

    def options(self) -> dict[str, str]:
        assert isinstance(self.settings, H264Codec)
        own = {"cpu-independent": "1", "intra-refresh": as_text(self.settings.intra_refresh)}
        if self.settings.slice_bytes != "frame":
            own["slice-max-size"] = str(self.settings.slice_bytes + self._SLICE_SLACK)
        if isinstance(self.settings.control, MeanRate):
            own["zones"] = self._dithering_zones()
        live = {"rc-lookahead": "0", "sync-lookahead": "0", "mbtree": "0", "force-cfr": "1"}
        # Unlike x264-params, x264opts fails on a bad value and does not pass over it.
        return self._with_parameters("x264opts", own, live)

    def trimmed(self, data: bytes) -> bytes:
        return self._MESSAGES.sub(b"", data)

    def _dithering_zones(self) -> str:
        """Shift the quantiser by under half a unit in each stretch of the clip.

        x264 rounds its quantisers. If all frames did so at one CRF, the rate would jump by 5%.
        """
        length = -(-self.setup.frames // self._ZONES)
        return "/".join(
            f"{start},{start + length - 1},b={2 ** (dither(zone) / self._QP_PER_OCTAVE):.4f}"
            for zone, start in enumerate(range(0, self.setup.frames, length))
        )


class X265(_RateFactor):
    def options(self) -> dict[str, str]:
        own = {"log-level": "none", "info": "0", "pools": "none", "frame-threads": "1"}
        live = {"rc-lookahead": "0", "cutree": "0", "b-adapt": "0", "scenecut": "0"}
        return self._with_parameters("x265-params", own | {"open-gop": "0"}, live)


class Vpx(Library):
    """libvpx, which is given its key frames so that the pattern of layers starts with each."""

    has_offset = False
    _PATTERNS: ClassVar = {2: (0, 1), 3: (0, 2, 1, 2)}
    _RATE_SHARES: ClassVar = {2: (0.6, 1), 3: (0.4, 0.6, 1)}
    """Under `cbr`, the part of the rate that each layer takes with those below it."""

    @property
    def _layers(self) -> int:
        assert isinstance(self.settings, Vp9Codec)
        return self.settings.temporal_layers

    @property
    def gop(self) -> int:
        return MAX_FRAMES

    def options(self) -> dict[str, str]:
        options = {"deadline": "good", "cpu-used": "2", "error-resilient": "default"} | self.given
        options |= {"lag-in-frames": "0", "auto-alt-ref": "0"}
        if rate := self._rate_options():
            options |= rate | {"minrate": rate["b"]}
        else:
            options |= {"crf": str(math.ceil(self.level)), "b": "0"}
        if self._layers > 1:
            options |= {"error-resilient": "default", "ts-parameters": self._layering(rate)}
        return options

    def prepare(
        self, encoder: av.VideoCodecContext, picture: av.VideoFrame, offset: float
    ) -> av.VideoFrame:
        if not self.is_cbr and (fraction := math.ceil(self.level) - self.level):
            # libvpx has whole quantisers only, and codes every second frame more finely anyway.
            finer = round(2 * fraction + dither(picture.pts or 0))
            encoder.qmax = math.ceil(self.level) - finer if finer else self.settings.coarsest
        return picture

    def temporal_layer(self, frames_since_key: int) -> int | None:
        pattern = self._PATTERNS.get(self._layers)
        return pattern[frames_since_key % len(pattern)] if pattern else None

    def _layering(self, rate: dict[str, str]) -> str:
        layers, kbps = self._layers, int(rate.get("b", 256_000)) / 1000
        lists = {
            "ts_number_layers": [layers],
            "ts_layering_mode": [layers],
            "ts_periodicity": [len(self._PATTERNS[layers])],
            "ts_layer_id": self._PATTERNS[layers],
            "ts_rate_decimator": [2**layer for layer in reversed(range(layers))],
            "ts_target_bitrate": [math.ceil(kbps * share) for share in self._RATE_SHARES[layers]],
        }
        return _joined({name: ",".join(map(str, values)) for name, values in lists.items()})


class SvtAv1(Library):
    """SVT-AV1 in its low-delay structure."""

    has_offset = False

    def options(self) -> dict[str, str]:
        os.environ.setdefault("SVT_LOG", "0")  # it writes to the terminal, and has no other switch
        given = dict(self.given)
        options, own = {"preset": given.pop("preset", "8")}, {"lp": "1", "pred-struct": "1"}
        if rate := self._rate_options():
            buffer_ms = min(max(1000 * int(rate["bufsize"]) // int(rate["b"]), 40), 10_000)
            options["b"], half = rate["b"], str(buffer_ms // 2)
            own |= {"rc": "2", "buf-sz": str(buffer_ms)}
            own |= {"buf-initial-sz": half, "buf-optimal-sz": half}
        else:
            own["crf"] = f"{round(4 * self.level) / 4:g}"
        return options | {"svtav1-params": _joined(given | own)}


def library_for(setup: StandardSetup, live: LiveCall | None) -> Library:
    known = {"libx264": X264, "libx265": X265, "libvpx-vp9": Vpx, "libsvtav1": SvtAv1}
    return known.get(setup.settings.encoder, Mpeg)(setup, live)
