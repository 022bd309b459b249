"""The rules of the contest: who enters, what each may set, and how one entry is scored."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

import codec
from analysis.picture_errors import mean_squared_error
from analysis.quality import psnr
from netsim.adaptation import Transport, adapt, reassemble
from netsim.flows import NEVER, Fate, Fates, Messages
from tests.benchmarks.timing import data_folder

CLIPS = {"carphone": "carphone_qcif_120f.y4m", "foreman": "foreman_qcif_150f.y4m"}
CODECS = ("subband", "h264", "mpeg2", "h261")
PROTECTIONS = ("none", "priority", "fec")
LOSSES = (0, 0.01, 0.05, 0.1)
RATE_BPS = 160_000
PLAYOUT_PS = 200 * 10**9
ENTRIES = Path(__file__).with_name("contest_entries.json")

X264_OPTIONS = {
    "constrained-intra": [0, 1],
    "mbtree": [0, 1],
    "ref": [1, 3],
    "ipratio": [0.7, 1, 1.4, 2, 2.8],
}
MPEG_BEST_EFFORT = {"mbd": "rd", "trellis": 1, "cmp": "satd", "subcmp": "satd"}


def choices(kind, protection):
    """The values that an entrant may pick from, in order, so that a search can walk them."""
    if kind == "subband":
        axes = {
            "refresh": [2, 3, 4, 6, 9, 15, 30, None],
            "cells": [1, 2, 4, 8, 16],
            "base_leak": [0.8, 0.9, 0.95, 1],
            "leak": [0.5, 0.7, 0.8, 0.9, 0.95, 1],
            "coarse": [1.25, 1.5, 2, 3, 4, 6, 10],
        }
    else:
        axes = {"cells": [1, 2, 3, 5, 8, 16, "frame"], "gop": [1, 2, 3, 4, 6, 10, 20, None]}
        if kind != "h261":
            axes["b_frames"] = [0, 1, 2, 3]
        if kind == "h264":
            axes |= X264_OPTIONS
    if protection == "fec":
        axes |= {"parity": [1, 2, 3, 4, 5, 6, 8, 10, 13], "data": [8, 12, 16, 24, 32, 40, 48]}
    return axes


def openings(kind, protection, loss):
    """Entries of unlike kinds, between which no single step leads. A search starts from these."""
    code = {"data": 24, "parity": {0.01: 3, 0.05: 6}.get(loss, 10)}
    if kind == "subband":
        plain = {"layering": "single", "refresh": None, "cells": 1, "base_leak": 1}
        layered = plain | {"layering": "requantisation", "leak": 0.9, "coarse": 2}
        return {
            "none": [plain | {"refresh": 4} if loss else plain | {"cells": 16}],
            "priority": [layered, plain | {"layering": "split", "leak": 0.9}],
            "fec": [plain | code | {"cells": 4}],
        }[protection]
    plain = {"cells": 1, "gop": 3} | ({} if kind == "h261" else {"b_frames": 0})
    if kind == "h264":
        plain |= {"constrained-intra": 0, "mbtree": 0, "ref": 3, "ipratio": 1.4}
    if protection == "fec":
        return [plain | code | {"cells": 16, "gop": None}]
    if protection == "none":
        refreshed = plain | {"intra_refresh": True, "gop": 4, "constrained-intra": 1}
        return [plain, refreshed] if kind == "h264" else [plain]
    expendable_b = plain | {"high_priority": "IP", "b_frames": 2, "gop": None}
    return [plain | {"high_priority": "I"}, *([] if kind == "h261" else [expendable_b])]


def _settings(kind, entry):
    """The codec and the transport that one value from each of `choices` stands for."""
    keys = dict(entry)
    cells = keys.pop("cells")
    code = {"data": keys.pop("data", 1), "parity": keys.pop("parity", 0)}
    transport = {"aal": "aal5", "fec": {"base": code, "enhancement": code}}
    if kind == "subband":
        keys["prediction"] = "picture"
        transport |= {"pdu_cells": cells} if cells > 1 else {"aal": "raw"}
    else:
        room = Transport(**transport).segment_bytes(codec.BASE)
        keys["slice_bytes"] = cells if cells == "frame" else cells * room - 8
        keys.setdefault("high_priority", "IPB")
        passed = {name: keys.pop(name) for name in X264_OPTIONS if name in keys}
        keys["options"] = passed if kind == "h264" else MPEG_BEST_EFFORT
    keys |= {"kind": kind, "control": {"kind": "mean_rate", "rate": RATE_BPS}}
    return TypeAdapter(codec.CodecSettings).validate_python(keys), Transport(**transport)


@cache
def _source(name):
    path = data_folder() / "video" / CLIPS[name]
    return codec.read_video(codec.VideoSettings(source=path, step=3, luma_only=True))


@lru_cache(maxsize=512)
def _send(name, settings, transport):
    clip = _source(name)
    coded = codec.encode(
        clip, settings, codec.Packing(transport.payload_bytes, transport.wire_bytes)
    )
    payloads = coded.payloads.data, coded.payloads.offsets
    messages = Messages(*payloads, coded.frame, coded.layer, len(clip), clip.format.fps)
    return coded, adapt(messages, transport)


def _chances_of_loss(clp, loss, by_priority):
    """The network takes ``loss`` of all cells: blindly, or from CLP=1 while there are any."""
    low_share = clp.mean()
    if not by_priority or low_share in (0, 1):
        return np.full(len(clp), loss)
    return np.where(clp, min(loss / low_share, 1), max(loss - low_share, 0) / (1 - low_share))


@cache
def _score(name, settings, transport, loss, by_priority, seeds):
    coded, cells = _send(name, settings, transport)
    if not loss:
        return psnr([coded.mse.mean()])
    chances, errors = _chances_of_loss(cells.clp, loss, by_priority), []
    for seed in seeds:
        lost = np.random.default_rng(seed).random(len(cells)) < chances
        fates = Fates(lost * np.uint8(Fate.LINK), np.where(lost, NEVER, cells.sent_ps))
        received = reassemble(cells, fates, transport, PLAYOUT_PS)
        if received.arrived.all():
            errors.append(coded.mse.mean())
            continue
        shown = codec.decode(coded.setup, codec.Payloads(received.data, received.offsets))
        frames = zip(_source(name), shown, strict=True)
        errors.append(np.mean([mean_squared_error(a[0], b[0]) for a, b in frames]))
    return psnr(errors)


def score(name, kind, protection, loss, entry, seeds):
    """The luma PSNR of an entry on one clip, for each seed."""
    return _score(name, *_settings(kind, entry), loss, protection == "priority", seeds)


def wire_kbps(name, kind, entry):
    """The rate of the cells that an entry really sends."""
    _, cells = _send(name, *_settings(kind, entry))
    return 424 * len(cells) / cells.duration_ps * 1e9
