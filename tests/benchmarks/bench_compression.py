"""The subband coder's rate against H.261, H.263 and x264, on five QCIF clips.

Luma at 10 frames/s, one intra frame, a fixed quantiser. Ours counts whole 48-byte payloads; the
others count their streams' bytes. docs/background/compression.md has the method and the table.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.interpolate import PchipInterpolator

import codec
from analysis.rate_distortion import bjontegaard_percent
from codec.subband.encoding import training
from codec.subband.entropy import model
from codec.subband.rate_control.settings import FixedDistortion
from tests.benchmarks import rivals
from tests.benchmarks.timing import data_folder, report

CLIPS = {
    "carphone": "carphone_qcif_120f.y4m",
    "foreman": "foreman_qcif_150f.y4m",
    "akiyo": "akiyo_qcif_150f.y4m",
    "mother and daughter": "mother_daughter_qcif_150f.y4m",
    "salesman": "salesman_qcif.mp4",
}
RANGE_DB = (32, 38)
QUANTISERS = {
    "h261": (2, 3, 4, 6, 8, 11, 15, 20),
    "h263": (2, 3, 4, 6, 8, 11, 15, 20),
    "libx264": (23, 26, 29, 32, 35, 38, 41),
}
STEPS = (56, 40, 28, 20, 14, 10, 7, 5)
PICTURE = {"prediction": "picture", "leak": 1}
OURS = {
    "picture": PICTURE,
    "picture, one layer": {**PICTURE, "layering": "single"},
    "picture, leak 0.9": {**PICTURE, "leak": 0.9},
    "band": {"prediction": "band", "leak": 1},
}
VARIANTS = {
    "intra_ratio 1": {"control": {"intra_ratio": 1}},
    "no rdoq": {"rdoq": False, "dead_zone": 1.5, "control": {"intra_ratio": 0.7}},
    "motion choice rd": {"motion": {"choice": "rd"}},
}


def load(file):
    source = data_folder() / "video" / file
    clip = codec.read_video(codec.VideoSettings(source=source, step=3, frames=50, luma_only=True))
    return codec.Clip.from_frames(clip.format, list(clip))


def kbps(clip, size_bytes):
    return 8 * size_bytes * float(clip.format.fps) / len(clip) / 1000


def rival_points(name, clip, quantisers=None, control="qp", score=rivals.luma_psnr):
    frames = rivals.as_av_frames(clip)
    for quantiser in quantisers or QUANTISERS[name]:
        packets = rivals.encode(name, frames, quantiser, control, clip.format.fps)
        psnr = score(clip, rivals.decode_planes(name, packets))
        yield psnr, kbps(clip, rivals.stream_bytes(packets))


def settings_at(step, keys):
    if keys.get("control") == "distortion":
        return codec.SubbandCodec(**{**keys, "control": FixedDistortion.near_step(step)})
    control = {"kind": "step", "step": step, **keys.get("control", {})}
    return codec.SubbandCodec(**{**keys, "control": control})


def our_points(keys, clip, steps=STEPS, most_db=RANGE_DB[1], score=rivals.luma_psnr):
    """From the coarsest step on, until the range is covered."""
    for step in steps:
        coded = codec.encode(clip, settings_at(step, keys))
        psnr = score(clip, codec.decode(coded.setup, coded.payloads))
        yield psnr, kbps(clip, len(coded.payloads.data))
        if psnr >= most_db:
            return


def as_curve(points, range_db=RANGE_DB):
    """The rates and the PSNRs, which must enclose the range."""
    psnrs, rates = np.array(sorted(points)).T
    assert psnrs[0] <= range_db[0] and psnrs[-1] >= range_db[1], psnrs
    return rates, psnrs


def compare(curves, name, anchor):
    pairs = list(zip(curves[name], curves[anchor], strict=True))
    percents = [bjontegaard_percent(*pair, RANGE_DB) for pair in pairs]
    at_35_db = [np.exp(PchipInterpolator(db, np.log(rate))(35)) for rate, db in curves[name]]
    rows = zip(CLIPS, percents, at_35_db, strict=True)
    report(
        f"{name} against {anchor}: mean Bjøntegaard rate, %",
        np.mean(percents),
        at_most=-10 if (name, anchor) == ("picture", "h263") else None,
        detail="; ".join(f"{clip} {more:+.1f}% ({rate:.1f} kbit/s)" for clip, more, rate in rows),
    )


def other_contexts(clips, folder):
    """Variants with no training, and with contexts that have seen the answers."""
    even, own = Path(folder, "even.json"), Path(folder, "own.json")
    model.write_logits(even, np.zeros(model.CONTEXTS, np.int64))
    codings = [(c, settings_at(step, PICTURE), codec.Packing()) for c in clips for step in (14, 28)]
    training.train(codings, own, 3, lambda *progress: None)
    return {"even odds": {"contexts": even}, "contexts trained on these clips": {"contexts": own}}


def main():
    clips = [load(file) for file in CLIPS.values()]
    curves = {name: [as_curve(rival_points(name, clip)) for clip in clips] for name in QUANTISERS}
    for name, keys in OURS.items():
        curves[name] = [as_curve(our_points(keys, clip)) for clip in clips]
    for anchor in ("h263", "libx264"):
        for name in [name for name in curves if name != anchor]:
            compare(curves, name, anchor)
    with TemporaryDirectory() as folder:
        for name, keys in {**VARIANTS, **other_contexts(clips, folder)}.items():
            curves[name] = [as_curve(our_points({**PICTURE, **keys}, clip)) for clip in clips]
            compare(curves, name, "picture")


if __name__ == "__main__":
    main()
