"""The rules of the contest: its entrants, its networks, and how a call is run and held to the rate.

If CONTEST_CACHE names a folder, finished runs are kept there and not made again. Empty it when the
code changes.
"""

import io
import json
import math
import os
import zipfile
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.pipeline.auto_leak import encode_for_network
from scenarios.pipeline.encoding import Coding
from scenarios.pipeline.rows import record
from scenarios.pipeline.run import Run
from tests.benchmarks.timing import data_folder

ENTRIES = Path(__file__).with_name("contest_entries.json")
RATE_KBPS = 160
CLIPS = {
    "suzie": "suzie_qcif_150f_mono.y4m",
    "carphone": "carphone_qcif_120f.y4m",
    "foreman": "foreman_qcif_150f.y4m",
}


class Entrant(NamedTuple):
    codec: dict
    """The keys that all its entries have."""
    usual_level: float
    """The step or CRF from which the search for the rate starts."""
    units_per_octave: int | None = None
    """How much more CRF about halves the rate. None for a step, which does so by doubling."""

    def control(self, octaves):
        """The fixed quality that is so much coarser than usual."""
        if self.units_per_octave is None:
            return {"kind": "step", "step": round(self.usual_level * 2**octaves, 3)}
        quantiser = self.usual_level + self.units_per_octave * octaves
        return {"kind": "quality", "quantiser": round(min(max(quantiser, 1), 63), 2)}


def _standard(kind, options):
    keys = {"gop": None, "slice_bytes": "frame", "high_priority": ["I", "P"]}
    return {"kind": kind, "options": options, **keys}


_X265_AT_ONCE = {"rc-lookahead": 0, "cutree": 0, "b-adapt": 0, "scenecut": 0}
ENTRANTS = {
    "Subband": Entrant({"preset": "efficient", "layering": "single"}, 6.5),
    "H.264": Entrant(_standard("h264", {"tune": "psnr,zerolatency"}), 20, 5),
    "HEVC": Entrant(_standard("hevc", _X265_AT_ONCE), 19.5, 5),
    "VP9": Entrant(_standard("vp9", {"deadline": "realtime", "cpu-used": 5}), 17.5, 14),
    "AV1": Entrant(_standard("av1", {"preset": 6}), 19.5, 14),
}


def _lossy_line(loss):
    return {"transport.pacing": "burst", "network.hops.0": {**_HOP, "buffer": 1000, "loss": loss}}


_HOP = {"delay": "20 ms"}
_NEIGHBOURS = {"kind": "onoff", "rate": "160 kbit/s", "peak": "400 kbit/s", "on": "40 ms"}
NETWORKS = {
    "no loss": _lossy_line(None),
    "random": _lossy_line({"kind": "bernoulli", "rate": "5%"}),
    "bursts": _lossy_line({"kind": "gilbert", "rate": "5%", "burst": 5}),
    "congestion": {
        "transport.pacing": "even",
        "network.hops.0": {
            **_HOP,
            "rate": "2 Mbit/s",
            "buffer": 100,
            "discard": {"kind": "pushout"},
            "traffic": [
                {**_NEIGHBOURS, "name": "high", "count": 5},
                {**_NEIGHBOURS, "name": "low", "count": 6, "clp": 1},
            ],
        },
        # Without a contract, a sender would escape all loss by giving every cell CLP=0.
        "network.contracts.video.policer": {
            "pcr": "100 kbit/s",
            "cdvt": "500 ms",
            "cells": "high",
            "action": "tag",
        },
    },
}
LOSSY = tuple(NETWORKS)[1:]
_MOST_CORRECTIONS = 4
_encodings = {}
"""The latest one, which the replications and networks of an entry without feedback share."""


@dataclass(frozen=True)
class Call:
    """One entry on one clip and network. ``keys`` are the entry's scenario keys."""

    entrant: str
    keys: dict
    network: str
    clip: str
    seconds: int
    octaves: float = 0.0
    """How much more coarsely than usual it is coded."""
    warmup_s: int = 1

    def scenario(self):
        entrant, source = ENTRANTS[self.entrant], data_folder() / "video" / CLIPS[self.clip]
        times = {"duration": f"{self.seconds} s", "warmup": f"{self.warmup_s} s"}
        return {
            "seed": 1 + list(CLIPS).index(self.clip),
            "video": {"source": str(source), "step": 3, "luma_only": True, **times},
            "codec": {**entrant.codec, "control": entrant.control(self.octaves)},
            "transport": {"interleave": self.entrant == "Subband"},
            "network": {"playout": "250 ms", "hops": [_HOP]},
            "variants": {self.entrant: NETWORKS[self.network] | self.keys},
        }

    def rows(self, replications):
        """The rows of runs.csv."""
        return [self._kept_row(replication) for replication in range(replications)]

    def at_rate(self, within, replications=1):
        """The call at the fixed quality that gives the rate, with parity and retransmissions."""
        call, tried = self, []  # octaves of coarseness, and of the rate over its target
        for _ in range(1 + _MOST_CORRECTIONS):
            excess = math.log2(mean_of(call.rows(replications), "wire_kbps") / RATE_KBPS)
            tried.append((call.octaves, excess))
            if abs(2**excess - 1) <= within:
                break
            slope = -1.0
            if len(tried) > 1 and (moved := call.octaves - tried[-2][0]):
                slope = min(max((excess - tried[-2][1]) / moved, -2), -0.4)
            call = replace(call, octaves=call.octaves - excess / slope)
        return replace(self, octaves=min(tried, key=lambda trial: abs(trial[1]))[0])

    def _kept_row(self, replication):
        if not (folder := os.environ.get("CONTEST_CACHE")):
            return self._row(replication)
        digest = sha256(json.dumps([self.scenario(), replication]).encode()).hexdigest()
        file = Path(folder, f"{self.entrant}-{digest[:20]}.json")
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(self._row(replication)))
        return json.loads(file.read_text())

    def _row(self, replication):
        plan = Plan(Draft.from_mapping(self.scenario()))
        if late := [note for note in plan.notes if "to the delay" in note]:
            raise ValueError(f"{self.entrant} is over the delay budget: {late[0]}")
        coding = Coding(plan.points[0].experiment, 0)
        if coding.key not in _encodings:
            _encodings.clear()
            _encodings[coding.key] = encode_for_network(coding)
        packed = record(Run("call", coding.experiment, replication, (_encodings[coding.key],)))
        return json.loads(zipfile.ZipFile(io.BytesIO(packed)).read("summary.json"))[0]


def mean_of(rows, column):
    return fmean(row[column] for row in rows)


def event_name(network, feedback):
    return f"{network}, with feedback" if feedback else network
