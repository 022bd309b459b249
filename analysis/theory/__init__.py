"""Queueing theory: the oracles of the simulator's tests, and the curves drawn over its results."""

from analysis.theory.fluid import fluid_loss, fluid_overflow
from analysis.theory.md1k import md1k_loss, md1k_occupancy, threshold_loss
from analysis.theory.mmpp import mmpp_loss
from analysis.theory.ndd1 import ndd1_tail
from analysis.theory.prediction import predict

__all__ = [
    "fluid_loss",
    "fluid_overflow",
    "md1k_loss",
    "md1k_occupancy",
    "mmpp_loss",
    "ndd1_tail",
    "predict",
    "threshold_loss",
]
