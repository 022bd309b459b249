"""The rate of `preset: efficient` against x264, on five QCIF clips and two in CIF.

With the argument `tools` it gives what each tool is worth instead, and with `controls` the other
controls and leaks. docs/background/compression.md has the method and the tables.
"""

import sys
from dataclasses import replace

import numpy as np

import codec
from analysis import psnr
from analysis.picture_errors import mean_squared_error
from analysis.rate_distortion import bjontegaard_percent
from tests.benchmarks import bench_compression as qcif
from tests.benchmarks import rivals
from tests.benchmarks.bench_report import CLIP as BUNNY
from tests.benchmarks.timing import data_folder, report

CIF = {
    "foreman CIF": ("foreman_cif_300f.264", (33, 39), (76, 46, 28, 17, 10, 6)),
    "akiyo CIF": ("akiyo_cif_300f.mp4", (37, 43), (76, 46, 28, 17, 10, 6)),
}
FAST_MOTION = {"football CIF": ("football_cif.mp4", (31, 37), (60, 38, 24, 15, 10))}
"""A training clip, so it stays out of the means. It was H.264 before, on the same block grid."""
LARGE = {"bunny 720p": (BUNNY, (35, 41), (76, 46, 28, 17, 10, 6))}
CIF_FRAMES, QCIF_STEPS = 100, (80, 52, 34, 22, 14, 9, 6)
ANCHORS = {"qp": (23, 26, 29, 33, 37, 41), "crf": (15, 19, 23, 27, 31, 36, 42)}
TWO_LAYERS = {"preset": "efficient", "leak": 1}
LAYERS = {"one layer": ({**TWO_LAYERS, "layering": "single"}, 0), "two layers": (TWO_LAYERS, 10)}
CHANGES = {
    "tools": {
        "no post_filter": {"post_filter": False},
        "no cross_layer": {"cross_layer": False},
        "motion.taps 6": {"motion": {"taps": 6}},
        "motion.choice rate": {"motion": {"choice": "rate"}},
        "levels 3": {"levels": 3},
        "intra_ratio 0.7": {"control": {"intra_ratio": 0.7}},
    },
    "controls": {"fixed distortion": {"control": "distortion"}, "leak 0.9": {"leak": 0.9}},
}


def qcif_clips():
    """By name: a clip, the range of PSNRs, and the steps that cover it."""
    return {name: (qcif.load(file), qcif.RANGE_DB, QCIF_STEPS) for name, file in qcif.CLIPS.items()}


def colour_clips(files, frames=CIF_FRAMES):
    for name, (file, *rest) in files.items():
        keys = codec.VideoSettings(source=data_folder() / "video" / file, frames=frames)
        clip = codec.read_video(keys)
        yield name, (codec.Clip.from_frames(clip.format, list(clip)), *rest)


def scored_clips():
    return {**qcif_clips(), **dict(colour_clips(CIF))}


def off_grid(clip):
    """A macroblock smaller, and two pixels in: no blocks lie where an earlier coder's did."""
    format = replace(clip.format, width=clip.format.width - 16, height=clip.format.height - 16)
    frames = [
        tuple(
            plane[at:, at:][: shape[0], : shape[1]].copy()
            for plane, at, shape in zip(frame, (2, 1, 1), format.plane_shapes, strict=True)
        )
        for frame in clip
    ]
    return codec.Clip.from_frames(format, frames)


def our_curves(keys, clips, score=rivals.luma_psnr):
    return [
        qcif.as_curve(qcif.our_points(keys, clip, steps, range_db[1], score), range_db)
        for clip, range_db, steps in clips.values()
    ]


def x264_curves(control, clips, score=rivals.luma_psnr, coarser=()):
    quantisers = (*ANCHORS[control], *coarser)
    return [
        qcif.as_curve(qcif.rival_points("libx264", clip, quantisers, control, score), range_db)
        for clip, range_db, _ in clips.values()
    ]


def compare(title, curves, anchors, clips, at_most=None):
    percents = {
        name: bjontegaard_percent(curve, anchor, range_db)
        for curve, anchor, (name, (_, range_db, _)) in zip(
            curves, anchors, clips.items(), strict=True
        )
    }
    detail = "; ".join(f"{name} {percent:+.1f}%" for name, percent in percents.items())
    mean = np.mean(list(percents.values()))
    report(f"{title}: mean Bjøntegaard rate, %", mean, at_most=at_most, detail=detail)


def against_x264():
    clips = scored_clips()
    anchors = {control: x264_curves(control, clips) for control in ANCHORS}
    for name, (keys, target) in LAYERS.items():
        curves = our_curves(keys, clips)
        compare(f"{name} against x264 at a fixed QP", curves, anchors["qp"], clips, target)
        compare(f"{name} against x264 with look-ahead", curves, anchors["crf"], clips)
    clips = dict(colour_clips(FAST_MOTION))
    clips |= {
        f"{name} off the grid": (off_grid(clip), *rest) for name, (clip, *rest) in clips.items()
    }
    curves, fixed = our_curves(TWO_LAYERS, clips), x264_curves("qp", clips)
    compare("fast motion, two layers against x264 at a fixed QP", curves, fixed, clips)


def colour_psnr(clip, shown):
    """Luma counts six times as much as each chroma plane."""
    errors = [list(map(mean_squared_error, *pair)) for pair in zip(clip, shown, strict=True)]
    return np.average(psnr(np.mean(errors, axis=0)), weights=(6, 1, 1))


def in_colour():
    """The rates pay for chroma too, so a coder could gain in luma by neglecting it."""
    clips = dict(colour_clips(CIF))
    ours = our_curves(TWO_LAYERS, clips, colour_psnr)
    theirs = x264_curves("qp", clips, colour_psnr, coarser=(45,))
    compare("two layers against x264 at a fixed QP, with chroma's PSNR", ours, theirs, clips)


def against_itself(changes, clips):
    anchors = our_curves(TWO_LAYERS, clips)
    for name, keys in changes.items():
        compare(f"{name} against the preset", our_curves(TWO_LAYERS | keys, clips), anchors, clips)


if __name__ == "__main__":
    for group in sys.argv[1:]:
        against_itself(CHANGES[group], scored_clips())
    if "tools" in sys.argv:
        against_itself({"levels 3": {"levels": 3}}, dict(colour_clips(LARGE, frames=20)))
    if not sys.argv[1:]:
        against_x264()
        in_colour()
