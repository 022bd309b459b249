"""The drift model against simulation, and `leak: auto` against a sweep at equal wire rate."""

from functools import partial

import codec
import scenarios
from analysis import fit_drift
from tests.benchmarks.timing import best_seconds, data_folder, report

CLIPS = ("carphone_qcif_120f.y4m", "foreman_qcif_150f.y4m", "akiyo_qcif_150f.y4m")
RATES = ("130 kbit/s", "250 kbit/s", "70 kbit/s")
LEAKS = [0, 0.4, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 1]


def points(clip, keys, loss, sweep):
    video = {"source": str(data_folder() / "video" / clip), "step": 3, "frames": 40}
    scenario = {
        "replications": 30,
        "video": video | {"luma_only": True},
        "codec": keys,
        "network": {"hops": [{"loss": loss | {"cells": "low"}}]},
        "sweep": sweep,
    }
    return scenarios.load(scenario).run(jobs=2).points


def model_error(name, keys, loss, **target):
    sweep = {"codec.leak": [0.5, 0.9, 1], "network.hops.0.loss.rate": [0.01, 0.1]}
    tables = [points(clip, keys, loss | {"rate": 0.01}, sweep) for clip in CLIPS]
    errors = [error for table in tables for error in (table.psnr_model - table.psnr).abs()]
    detail = f"mean {sum(errors) / len(errors):.2f} dB over {len(errors)} points"
    report(f"Drift model's largest error in dB, {name}", max(errors), detail=detail, **target)


def lead_of_auto(prediction, loss_rate):
    leads = []
    for clip, rate in zip(CLIPS, RATES, strict=True):
        keys = {"prediction": prediction, "control": {"kind": "mean_rate", "rate": rate}}
        keys["expected_loss"] = loss_rate
        loss = {"kind": "bernoulli", "rate": loss_rate}
        psnr = points(clip, keys, loss, {"codec.leak": ["auto", *LEAKS]}).psnr
        leads.append(psnr[0] - psnr[1:].max())
    name = f"Least lead in dB of `leak: auto` over the best leak, {prediction}, {loss_rate:.0%}"
    report(name, min(leads), at_least=-0.1, detail=", ".join(f"{lead:+.2f}" for lead in leads))


def cost_of_fitting(source, prediction):
    clip = codec.read_video(codec.VideoSettings(source=data_folder() / "video" / source, frames=40))
    clip = codec.Clip.from_frames(clip.format, list(clip))
    for control in ({"kind": "distortion"}, {"kind": "step", "step": 16}):
        settings = codec.SubbandCodec(prediction=prediction, control=control)
        coded = codec.encode(clip, settings)
        fit, encode = best_seconds(
            partial(fit_drift, coded, clip), partial(codec.encode, clip, settings), rounds=15
        )
        name = f"Drift model's time over an encoding's, {source}, {prediction}, {control['kind']}"
        report(name, fit / encode, at_most=1)


if __name__ == "__main__":
    for source in (CLIPS[0], "foreman_cif_300f.264", "football_cif.mp4"):
        for prediction in ("band", "picture"):
            cost_of_fitting(source, prediction)
    bernoulli, bursts = {"kind": "bernoulli"}, {"kind": "gilbert", "burst": 5}
    model_error("band, random loss", {}, bernoulli, at_most=0.3)
    model_error("picture, random loss", {"prediction": "picture"}, bernoulli)
    model_error("band, bursts of 5", {}, bursts)
    for prediction, loss_rate in [("band", 0.01), ("band", 0.1), ("picture", 0.05)]:
        lead_of_auto(prediction, loss_rate)
