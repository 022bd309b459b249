"""What would settle a search whose runs saw too few loss events."""

import math

from codec import read_video
from netsim.limits import MAX_CROSSINGS
from netsim.measures.events import repeats_itself
from netsim.topology import DEFAULT_DURATION_PS
from netsim.units import MAX_TIME_PS, PS_PER_SECOND
from scenarios.language.experiment import Experiment
from scenarios.results.text import Row


def advise(
    experiment: Experiment, run: Row, shortfall: float, most_runs: int
) -> tuple[str, float | None]:
    """A note, and the duration in seconds that gives ``shortfall`` times the loss events."""
    if math.isinf(shortfall):
        return "no number of cells can show that there is no loss at all; allow some", None
    network, runs = experiment.network, _rounded_up(most_runs * shortfall)
    cause = f"{most_runs} runs of {run['cells_sent']:,} cells have too few loss events to tell"
    if repeats_itself(network):
        remedy = f"max_replications: {runs:.0f}, since a run draws its phases only once"
        return f"{cause}; it takes about {remedy}", None
    if experiment.video:
        key, warmup_s = "video.duration", float(experiment.video.warmup)
        measured_s = float(run["frames"] / read_video(experiment.video).format.fps)
    else:
        key, warmup_s = "network.duration", network.warmup / PS_PER_SECOND
        end_ps = network.duration or network.warmup + DEFAULT_DURATION_PS
        measured_s = end_ps / PS_PER_SECOND - warmup_s
    duration_s = _rounded_up(warmup_s + measured_s * shortfall)
    cells = run["cells_sent"] * shortfall
    too_long = duration_s > MAX_TIME_PS / PS_PER_SECOND or cells > MAX_CROSSINGS[network.engine]
    limit = ", which is more than one run may last" if too_long else ""
    return f"{cause}; it takes about {key}: {duration_s:.12g} s{limit}", duration_s


def rare_advice(experiment: Experiment) -> str:
    """Words that can follow the note, if the rare-event method covers the experiment."""
    if experiment.rare_obstacle():
        return ""
    return ". Far quicker is the rare-event method: set network.rare to {within: 10%}"


def _rounded_up(number: float) -> float:
    """To two digits."""
    digits = 1 - math.floor(math.log10(number))
    return round(math.ceil(number * 10**digits) / 10**digits, digits)
