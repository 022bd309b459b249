"""The readable reference: every cell is a Python object, and each of its steps a SimPy event."""

from netsim.cell_engine.engine import run

__all__ = ["run"]
