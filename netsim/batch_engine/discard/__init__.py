"""The discard policies as kernels. `netsim.cell_engine.discard` has them in plain Python."""
