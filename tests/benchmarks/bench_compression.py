"""The subband coder's rate against H.261, H.263 and x264, on five QCIF clips.

Luma at 10 frames/s, one intra frame, a fixed quantiser. Ours counts whole 48-byte payloads; the
others count their streams' bytes. docs/compression.md has the method and the table.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

import codec
from tests.benchmarks import rivals
from tests.benchmarks.timing import data_folder, report

CLIPS = {
    "carphone": "carphone_qcif_120f.y4m",
    "foreman": "foreman_qcif_150f.y4m",
    "akiyo": "akiyo_qcif_150f.y4m",
    "mother and daughter": "mother_daughter_qcif_150f.y4m",
    "salesman": "salesman_qcif.mp4",
}
PSNRS = np.linspace(32, 38, 61)
QUANTISERS = {
    "h261": (2, 3, 4, 6, 8, 11, 15, 20),
    "h263": (2, 3, 4, 6, 8, 11, 15, 20),
    "libx264": (23, 26, 29, 32, 35, 38, 41),
}
STEPS = (7, 10, 14, 20, 28, 40, 56)
OURS = {
    "picture": {"prediction": "picture", "leak": 1},
    "picture, one layer": {"prediction": "picture", "layering": "single"},
    "picture, leak 0.9": {"prediction": "picture", "leak": 0.9},
    "band": {"prediction": "band", "leak": 1},
}


def load(file):
    source = data_folder() / "video" / file
    clip = codec.read_video(codec.VideoSettings(source=source, step=3, frames=50, luma_only=True))
    return codec.Clip.from_frames(clip.format, list(clip))


def kbps(clip, size_bytes):
    return 8 * size_bytes * float(clip.format.fps) / len(clip) / 1000


def rival_points(name, clip):
    frames = rivals.as_av_frames(clip)
    for quantiser in QUANTISERS[name]:
        packets = rivals.encode(name, frames, quantiser)
        psnr = rivals.luma_psnr(clip, rivals.decode(name, packets))
        yield psnr, kbps(clip, rivals.stream_bytes(packets))


def our_points(keys, clip):
    for step in STEPS:
        settings = codec.SubbandCodec(**{"control": {"kind": "step", "step": step}, **keys})
        coded = codec.encode(clip, settings)
        shown = codec.decode(coded.setup, coded.payloads)
        errors = [(a[0] - b[0].astype(float)) ** 2 for a, b in zip(clip, shown, strict=True)]
        yield 10 * np.log10(255**2 / np.mean(errors)), kbps(clip, len(coded.payloads.data))


def log_rates(points):
    """The logarithm of the rate at each of `PSNRS`, which the points must enclose."""
    psnrs, rates = np.array(sorted(points)).T
    assert psnrs[0] <= PSNRS[0] and psnrs[-1] >= PSNRS[-1], psnrs
    return PchipInterpolator(psnrs, np.log(rates))(PSNRS)


def bjontegaard_percent(curves, anchors):
    """For each clip, how much more rate a coder takes than the anchor at equal PSNR."""
    return 100 * np.expm1(np.trapezoid(curves - anchors, PSNRS) / np.ptp(PSNRS))


if __name__ == "__main__":
    clips = [load(file) for file in CLIPS.values()]
    curves = {name: [log_rates(rival_points(name, clip)) for clip in clips] for name in QUANTISERS}
    for name, keys in OURS.items():
        curves[name] = [log_rates(our_points(keys, clip)) for clip in clips]
    for name, anchor in [*((name, "h263") for name in curves), *((n, "libx264") for n in OURS)]:
        percent = bjontegaard_percent(np.array(curves[name]), np.array(curves[anchor]))
        at_35_db = np.exp(curves[name])[:, len(PSNRS) // 2]
        rows = zip(CLIPS, percent, at_35_db, strict=True)
        report(
            f"{name} against {anchor}: mean Bjøntegaard rate, %",
            percent.mean(),
            at_most=-10 if (name, anchor) == ("picture", "h263") else None,
            detail="; ".join(
                f"{clip} {more:+.1f}% ({rate:.1f} kbit/s)" for clip, more, rate in rows
            ),
        )
