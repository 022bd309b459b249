"""The subband coder's speed on CIF colour video, against x264 and FFmpeg's H.264 decoder.

Both code to the same luma PSNR: what x264 reaches with QP 28. Our times include setting the coder
up, but not the tables that it keeps for a picture size. Arguments choose among the coders.
"""

import sys

import numpy as np

import codec
from tests.benchmarks import rivals
from tests.benchmarks.timing import best_seconds, data_folder, report

QP, FRAMES = 28, 60
CLIPS = {
    "football": "football_cif.mp4",
    "foreman": "foreman_cif_300f.264",
    "akiyo": "akiyo_cif_300f.mp4",
}
CODERS = {  # keys, control, and the targets for encoding and decoding
    "band": ({"prediction": "band"}, "distortion", (1, 4)),
    "picture": ({"prediction": "picture"}, "distortion", (2, 8)),
    "efficient": ({"preset": "efficient", "leak": 1}, "step", (4, 10)),
}
FIRST_STEP, DB_PER_OCTAVE = 17, 4


def load(file):
    source = data_folder() / "video" / file
    clip = codec.read_video(codec.VideoSettings(source=source, frames=FRAMES))
    return codec.Clip.from_frames(clip.format, list(clip))


def luma_psnr(coded):
    return 10 * np.log10(255**2 / coded.mse.mean())


def settings_near(psnr, clip, keys, control):
    if control == "distortion":
        return codec.SubbandCodec(**keys, control={"kind": control, "psnr": psnr})
    pilot = codec.SubbandCodec(**keys, control={"kind": control, "step": FIRST_STEP})
    step = FIRST_STEP * 2 ** ((luma_psnr(codec.encode(clip, pilot)) - psnr) / DB_PER_OCTAVE)
    return codec.SubbandCodec(**keys, control={"kind": control, "step": step})


def measure(name, clip, coder):
    keys, control, targets = CODERS[coder]
    frames = rivals.as_av_frames(clip)
    packets = rivals.encode("libx264", frames, QP)
    psnr = rivals.luma_psnr(clip, rivals.decode_planes("libx264", packets))
    settings = settings_near(psnr, clip, keys, control)
    coded = codec.encode(clip, settings)
    encoding = best_seconds(
        lambda: codec.encode(clip, settings), lambda: rivals.encode("libx264", frames, QP), rounds=8
    )
    decoding = best_seconds(
        lambda: sum(1 for _ in codec.decode(coded.setup, coded.payloads)),
        lambda: rivals.decode("libx264", packets),
        rounds=8,
    )
    tasks = ("encode / x264 medium", "decode / FFmpeg H.264")
    for task, seconds, target in zip(tasks, (encoding, decoding), targets, strict=True):
        ours, theirs = 1000 * np.array(seconds) / len(clip)
        detail = (
            f"{ours:.2f} against {theirs:.2f} ms a frame, "
            f"at {luma_psnr(coded):.1f} against {psnr:.1f} dB"
        )
        report(f"{coder} {task}, {name}", ours / theirs, at_most=target, detail=detail)


if __name__ == "__main__":
    for name, file in CLIPS.items():
        for coder in sys.argv[1:] or CODERS:
            if name != "akiyo" or coder == "efficient":
                measure(name, load(file), coder)
