"""FFmpeg's coders, called through PyAV with nothing of ours in between."""

from fractions import Fraction

import av
import numpy as np

NEVER = 100_000
THOROUGH = {"mbd": "rd", "trellis": "1", "cmp": "satd", "subcmp": "satd"}
"""What the older coders have in the contest."""
LAMBDA_PER_QUANTISER = 118
"""FFmpeg's scale. Unless λ is fixed too, its rate control sets it, and those options do harm."""


def as_av_frames(clip):
    """4:2:0 frames; a grey clip gets flat chroma."""
    flat = np.full((clip.format.height // 2, clip.format.width // 2), 128, np.uint8)
    frames = []
    for number, planes in enumerate(clip):
        planes = planes if len(planes) == 3 else (planes[0], flat, flat)
        packed = np.concatenate(planes, axis=None).reshape(-1, clip.format.width)
        frames.append(av.VideoFrame.from_ndarray(packed, format="yuv420p"))
        frames[-1].pts = number
    return frames


def encode(name, frames, quantiser, control="qp", fps=30):
    """No B frames, a fixed quantiser and one thread. x264 is `medium`, with `tune: psnr`.

    With ``control`` "crf", x264 looks 40 frames ahead and varies its quantiser by macroblock.
    """
    context = av.CodecContext.create(name, "w")
    context.width, context.height, context.pix_fmt = frames[0].width, frames[0].height, "yuv420p"
    context.time_base, context.thread_count = 1 / Fraction(fps), 1
    context.framerate = Fraction(fps)
    context.gop_size, context.max_b_frames = NEVER, 0
    if name == "libx264":
        context.options = {"preset": "medium", "tune": "psnr", control: str(quantiser)}
    else:
        lambda_ = str(LAMBDA_PER_QUANTISER * quantiser)
        fixed = {"qmin": str(quantiser), "qmax": str(quantiser), "lmin": lambda_, "lmax": lambda_}
        if name == "h263":
            fixed["flags"] = "+mv4"
        context.options = {**fixed, **THOROUGH, "sc_threshold": "1000000000", "strict": "-2"}
    return [packet for frame in (*frames, None) for packet in context.encode(frame)]


def decode(name, packets):
    context = av.CodecContext.create("h264" if name == "libx264" else name, "r")
    context.thread_count = 1
    return [frame for packet in (*packets, None) for frame in context.decode(packet)]


def decode_planes(name, packets):
    """The same frames in our form, as three arrays each."""
    for frame in decode(name, packets):
        luma, chroma = np.split(frame.to_ndarray(), [frame.height])
        yield luma, *chroma.reshape(2, frame.height // 2, frame.width // 2)


def luma_psnr(clip, decoded):
    """From the mean squared error over all frames."""
    errors = [
        np.mean((source[0] - shown[0].astype(float)) ** 2)
        for source, shown in zip(clip, decoded, strict=True)
    ]
    return float(10 * np.log10(255**2 / np.mean(errors)))


def stream_bytes(packets):
    """The size of a stream, less the list of its options that x264 puts in the first frame."""
    first = bytes(packets[0])
    banner = [unit for unit in first.split(b"\0\0\1") if b"x264 - core" in unit]
    return sum(packet.size for packet in packets) - sum(len(unit) + 3 for unit in banner)
