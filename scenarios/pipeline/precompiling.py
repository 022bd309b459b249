"""Sharing a first run's compilation among the workers.

Left alone, all would compile the same kernels in the same order. Each of these jobs compiles a part
that a run needs later on, and the other workers then find it in the cache.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

import codec
import netsim
from analysis.quality import measure
from scenarios.language.experiment import Experiment

_FORMAT = codec.VideoFormat(64, 64, Fraction(30))


def precompiling_jobs(experiment: Experiment) -> list[Callable[[], None]]:
    """Nothing is worth sharing unless the subband coder is used."""
    for flow in experiment.video_flows:
        if isinstance(flow.codec, codec.SubbandCodec):
            return [partial(_motion, flow.codec), partial(_network_and_measures, experiment)]
    return []


def _motion(settings: codec.SubbandCodec) -> None:
    from codec.subband.coding import compile_motion

    compile_motion(settings, _FORMAT)


def _network_and_measures(experiment: Experiment) -> None:
    frame, clp = np.zeros(1, np.int32), np.zeros(1, np.uint8)
    messages = netsim.Messages(clp, np.arange(2), frame, clp, 1, _FORMAT.fps)
    cells = netsim.adapt(messages, netsim.Transport.model_validate({}))
    kinds = {source.kind for hop in experiment.network.hops for source in hop.traffic}
    traffic = [{"kind": "poisson", "load": 0.5}] if "poisson" in kinds else []
    network = netsim.Network.model_validate({"hops": [{"traffic": traffic}]})
    netsim.simulate(network, [netsim.Flow("video", cells)])
    black = tuple(np.zeros(shape, np.uint8) for shape in _FORMAT.plane_shapes)
    clip = codec.Clip.from_frames(_FORMAT, [black])
    measure(clip, clip)
