"""The files that users bring to the network and take from it."""

from netsim.files.cell_list import CellList, read_cell_list
from netsim.files.link_trace import read_link_trace
from netsim.files.loss_pattern import LossPatternFile, read_loss_pattern
from netsim.files.pcap import write_pcap
from netsim.files.text import read_text
from netsim.files.trace import TraceFile, read_trace
from netsim.files.trace_export import write_asu_trace, write_evalvid_trace

__all__ = [
    "CellList",
    "LossPatternFile",
    "TraceFile",
    "read_cell_list",
    "read_link_trace",
    "read_loss_pattern",
    "read_text",
    "read_trace",
    "write_asu_trace",
    "write_evalvid_trace",
    "write_pcap",
]
