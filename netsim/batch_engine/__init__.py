"""The fast engine: SimPy processes pass windows of time, whose cells go through kernels."""

from netsim.batch_engine.processes import run

__all__ = ["run"]
