"""The subband search against the full-band one at 200 atoms, and the speed of the whole encoder.

Both searches run the same kernels, with the paper's dictionaries and ranges, on 50 frames of QCIF.
"""

import codec
from codec.pursuit.survey import survey
from tests.benchmarks.timing import best_seconds, data_folder, report

CLIPS = ("akiyo_qcif_150f", "carphone_qcif_120f", "foreman_qcif_150f", "mother_daughter_qcif_150f")
ROUNDS = 3


def load(name, luma_only):
    source = data_folder() / "video" / f"{name}.y4m"
    clip = codec.read_video(codec.VideoSettings(source=source, step=3, luma_only=luma_only))
    return codec.Clip.from_frames(clip.format, list(clip))


def settings(levels):
    residual, control = {"kind": "pursuit", "atoms": 200}, {"kind": "step", "step": 16}
    return codec.SubbandCodec(residual=residual, control=control, levels=levels)


def measure(name):
    luma, colour, short = load(name, True), load(name, False), name.partition("_")[0]
    rounds = [
        [survey(luma, settings(levels), codec.Packing()).search_seconds for levels in (1, 0)]
        for _ in range(ROUNDS + 1)
    ]
    sub, full = (1000 * min(times) / (len(luma) - 1) for times in zip(*rounds, strict=True))
    detail = f"{sub:.1f} against {full:.1f} ms a frame"
    report(f"pursuit search, subband / full-band, {short}", sub / full, at_most=0.3, detail=detail)
    (seconds,) = best_seconds(lambda: codec.encode(colour, settings(1)), rounds=ROUNDS)
    fps, detail = len(colour) / seconds, "colour, two layers"
    report(f"pursuit encoding of QCIF (frames/s), {short}", fps, at_least=10, detail=detail)


if __name__ == "__main__":
    for name in CLIPS:
        measure(name)
