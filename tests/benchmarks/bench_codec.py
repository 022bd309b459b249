"""The subband coder's speed on CIF colour video, against x264 and FFmpeg's H.264 decoder.

Both code to the same luma PSNR: ours is steered to what x264 reaches with QP 28. Our times
include setting the coder up, but not the tables that it keeps for a picture size.
"""

import numpy as np

import codec
from tests.benchmarks import rivals
from tests.benchmarks.timing import best_seconds, data_folder, report

QP = 28
CLIPS = {
    "football": ({"source": "football_cif.mp4", "frames": 60}, 1),
    "foreman": ({"source": "foreman_cif_10f.yuv"}, 3),  # forth and back, to make it longer
}
TARGETS = {"band": (1, 4), "picture": (2, 8)}


def load(keys, turns):
    source = data_folder() / "video" / keys["source"]
    clip = codec.read_video(codec.VideoSettings(**{**keys, "source": source}))
    frames = list(clip)
    if turns > 1:
        frames = (frames + frames[-2:0:-1]) * turns
    return codec.Clip.from_frames(clip.format, frames)


def measure(name, clip):
    frames = rivals.as_av_frames(clip)
    packets = rivals.encode("libx264", frames, QP)
    psnr = rivals.luma_psnr(clip, rivals.decode("libx264", packets))
    for prediction, (encode_target, decode_target) in TARGETS.items():
        control = {"kind": "distortion", "psnr": psnr}
        settings = codec.SubbandCodec(prediction=prediction, control=control)
        coded = codec.encode(clip, settings)
        seconds = best_seconds(
            lambda settings=settings: codec.encode(clip, settings),
            lambda: rivals.encode("libx264", frames, QP),
            rounds=4,
        ) + best_seconds(
            lambda coded=coded: sum(1 for _ in codec.decode(coded.setup, coded.payloads)),
            lambda: rivals.decode("libx264", packets),
            rounds=20,
        )
        ms = 1000 * np.array(seconds) / len(clip)
        for task, (ours, theirs), target in (
            ("encode / x264 medium", ms[:2], encode_target),
            ("decode / FFmpeg H.264", ms[2:], decode_target),
        ):
            detail = f"{ours:.2f} against {theirs:.2f} ms a frame at {psnr:.1f} dB"
            report(f"{prediction} {task}, {name}", ours / theirs, at_most=target, detail=detail)


if __name__ == "__main__":
    for name, (keys, turns) in CLIPS.items():
        measure(name, load(keys, turns))
