"""Small clips, and ways to code and compare them."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

import codec

STRUCTURES = ("band", "picture")


@cache
def carphone(frames=12, step=1, luma_only=False):
    settings = codec.VideoSettings(frames=frames, step=step, luma_only=luma_only)
    return in_memory(codec.read_video(settings))


@cache
def generated(name="scene", size=(64, 48), frames=6, chroma="420"):
    """A generated clip, cut to any size and chroma sampling."""
    settings = codec.VideoSettings(source=f"synthetic:{name}", size="256x192", frames=frames)
    format = codec.VideoFormat(*size, Fraction(30), chroma)
    cut = [
        tuple(
            plane[:rows, :columns].copy()
            for plane, (rows, columns) in zip(frame, format.plane_shapes, strict=False)
        )
        for frame in codec.read_video(settings)
    ]
    return codec.Clip.from_frames(format, cut)


def in_memory(clip):
    return codec.Clip.from_frames(clip.format, list(clip))


def encode(clip, step=None, payload_bytes=48, **keys):
    if step:
        keys["control"] = {"kind": "step", "step": step}
    return codec.encode(clip, codec.SubbandCodec(**keys), codec.Packing(payload_bytes))


def decode(coded, kept=None, **changes):
    payloads = coded.payloads if kept is None else coded.payloads.select(kept)
    setup = replace(coded.setup, settings=coded.setup.settings.model_copy(update=changes))
    return list(codec.decode(setup, payloads))


def errors(frames, others, plane=0):
    """Each frame's mean squared error."""
    pairs = zip(frames, others, strict=True)
    return np.array([np.mean((a[plane] - b[plane].astype(float)) ** 2) for a, b in pairs])


def psnr(mse):
    return 10 * np.log10(255**2 / np.maximum(mse, 1e-10))


def are_equal(frames, others):
    pairs = zip(frames, others, strict=True)
    return all(np.array_equal(*planes) for a, b in pairs for planes in zip(a, b, strict=True))
