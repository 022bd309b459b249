"""For each law of a source, a sampler of its paths under a tilt."""

from netsim.rare.sources.cycle import CycleSampler
from netsim.rare.sources.frame_models import Ar1Sampler, Dar1Sampler
from netsim.rare.sources.frames import TraceSampler
from netsim.rare.sources.modulated import ModulatedSampler
from netsim.rare.tilt import Sampler, Tilt
from netsim.traffic.laws import Cycle, Frames, Law, ModelFrames, Modulated, TraceFrames

_MOST_FRAMES = 2000
_MOST_JUMPS = 10**5


def make_sampler(law: Law, tilt: Tilt, window_ps: int) -> Sampler:
    match law:
        case Modulated():
            return ModulatedSampler(law, tilt, window_ps)
        case Cycle():
            return CycleSampler(law, tilt, window_ps)
        case TraceFrames():
            return TraceSampler(law, tilt, window_ps)
    assert isinstance(law, ModelFrames)
    return (Dar1Sampler if law.discrete else Ar1Sampler)(law, tilt, window_ps)


def can_sample(law: Law, window_ps: float) -> bool:
    """Whether a path of that length has few enough frames or changes of state."""
    if isinstance(law, Modulated):
        return window_ps * float(-law.generator.diagonal().min()) <= _MOST_JUMPS
    return not isinstance(law, Frames) or window_ps <= _MOST_FRAMES * law.period_ps
