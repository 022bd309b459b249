"""The fast engine: compiled kernels take the hops through a window of time at a go."""

from netsim.batch_engine.engine import run

__all__ = ["run"]
