"""The bits of a cell's `marks` that stand for its payload type, and for an RM cell's CCR."""

CCR_MASK = 0xFFFF
RM = 1 << 16
ABR_DATA = 1 << 17
EFCI = 1 << 18
"""The explicit forward congestion indication, which a switch sets on data cells."""
