"""`leak: adaptive` against the best single leak, at equal wire rate over 20 s.

Its constants were tuned on the clips of `train_contexts`, which are not scored.
Arguments, if any, replace the structures that are tried: band, picture or efficient.
"""

import sys
from statistics import fmean

import numpy as np

import codec
from analysis import fit_drift, psnr
from analysis.picture_errors import mean_squared_error
from tests.benchmarks.timing import data_folder, report

CLIPS = {  # and their rates with `prediction: band` and `picture`, in kbit/s, for about 36 dB
    "carphone_qcif_120f.y4m": (150, 110),
    "foreman_qcif_150f.y4m": (300, 150),
    "akiyo_qcif_150f.y4m": (60, 40),
    "mother_daughter_qcif_150f.y4m": (70, 50),
    "salesman_qcif.mp4": (90, 80),
    "foreman_cif_300f.264": (1100, 450),
    "akiyo_cif_300f.mp4": (130, 80),
}
STRUCTURES = {
    "band": ({"prediction": "band"}, [0, 0.2, 0.4, 0.55, 0.7, 0.82, 0.9, 0.95, 0.98]),
    "picture": ({"prediction": "picture"}, [0.94, 0.97, 0.99, 1]),
    "efficient": ({"preset": "efficient"}, [0.94, 0.97, 0.99, 1]),
}
LOSSES = (0.01, 0.05)


def received_psnr(clip, coded, loss, runs):
    """The mean of several runs' luma PSNR. Each payload is one cell."""
    found = []
    for seed in range(runs):
        arrived = np.random.default_rng(seed).random(len(coded.layer)) >= loss
        payloads = coded.payloads.select(arrived | (coded.layer == codec.BASE))
        pairs = zip(clip, codec.decode(coded.setup, payloads), strict=True)
        found.append(psnr(fmean(mean_squared_error(a[0], b[0]) for a, b in pairs)))
    return fmean(found)


def leads(name, structure):
    """At each loss ratio, in dB. The drift model picks the single leak, and both are decoded."""
    video = codec.VideoSettings(source=data_folder() / "video" / name, step=3, duration=20)
    clip = codec.read_video(video)
    clip = codec.Clip.from_frames(clip.format, list(clip))
    keys, leaks = STRUCTURES[structure]
    control = {"kind": "mean_rate", "rate": 1000 * CLIPS[name][structure != "band"]}

    def encode(**leak):
        return codec.encode(clip, codec.SubbandCodec(**keys, **leak, control=control))

    singles = [(coded := encode(leak=leak), fit_drift(coded, clip)) for leak in leaks]
    found, runs = [], 6 if structure == "band" else 20  # small leads need more
    for loss in LOSSES:
        best, _ = max(singles, key=lambda single: single[1].psnr(loss))
        adaptive = encode(leak="adaptive", expected_loss=loss)
        ours, theirs = (received_psnr(clip, coded, loss, runs) for coded in (adaptive, best))
        found.append(ours - theirs)
    return found


if __name__ == "__main__":
    for structure in sys.argv[1:] or STRUCTURES:
        by_loss = zip(*(leads(clip, structure) for clip in CLIPS), strict=True)
        for loss, found in zip(LOSSES, by_loss, strict=True):
            name = f"in dB of `leak: adaptive` over the best leak, {structure}, {loss:.0%} lost"
            detail = ", ".join(f"{lead:+.2f}" for lead in found)
            report(f"Least lead {name}", min(found), at_least=0, detail=detail)
            report(f"Mean lead {name}", fmean(found), at_least=0.7 if loss == 0.05 else None)
