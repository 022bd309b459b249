"""Fuzz the readers of traces, cell lists, loss patterns and link traces (needs atheris).

python -m tests.fuzz.fuzz_traces -max_total_time=60
"""

import sys
import tempfile
import warnings
from contextlib import suppress
from itertools import count
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["netsim.files"]):
    from netsim import NetworkInputError, files

SEEDS = [
    b"# Frame Time\n0\t0.0\tIDR\t8000\t40.5\n2\t80.0\tP\t1601\tinf\n1\t40.0\tB\t136\t38.5\n",
    b"8000 40,5\r\n1600 39,25\r\n136 38,5\r\n",
    b'Title\n1;H;"7 296";8;0,067\n2;P;721;1;1e-1 # remark\n',
    b"3\n1,500,000\n2.0\n",
    b'"Time (ms)",clp,ends_pdu\n0,1,true\n1.5,0,0\n',
    "0,0\n5,1\n".encode("utf-16"),
    b"% pattern\n0110 1,0\n",
    b"0,00\n1,00\n",
    b"time_s;rate (kbit/s)\n0;100\n0,5;0\n1;250,5\n",
    b"frame,0.000000,1345,I,side_data,\n\nframe,0.040000,12,B\n",
    b"packet|pts_time=0.000000|size=1345|flags=K_\npacket|pts_time=N/A|size=28|flags=__\n",
    b'"No.","Time","Protocol","Length"\n"1","0.0","RTP","1200"\n"2","0.0001","RTP","9"\n',
    b"Encode Order, Type, Bits\n0, I-SLICE, 4632\n\nSummary\nCommand, FPS\n",
]
FORMATS = ["auto", "auto", "asu_verbose", "asu_terse", "evalvid", "sizes"]


def read_or_refuse(path, content):
    """Each input needs a new path, because the readers remember what they have parsed."""
    path.write_bytes(content)
    with suppress(NetworkInputError):
        format = FORMATS[len(content) % len(FORMATS)]
        trace = files.read_trace(files.TraceFile(file=path, format=format, unit="bits"))
        assert trace.frame_bytes.min() >= 0 < trace.frame_bytes.max() and trace.fps > 0
    with suppress(NetworkInputError):
        cells = files.read_cell_list(path)
        assert (np.diff(cells.sent_ps, prepend=0) >= 0).all() and cells.clp.max() <= 1
    with suppress(NetworkInputError):
        assert len(files.read_loss_pattern(files.LossPatternFile(file=path)))
    with suppress(NetworkInputError):
        link = files.read_link_trace(path)
        assert (np.diff(link.times_ps, prepend=0) >= 0).all() and link.times_ps[-1] > 0
    path.unlink()


def main():
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        paths = (Path(scratch, str(number)) for number in count())
        atheris.Setup([*sys.argv, corpus], lambda content: read_or_refuse(next(paths), content))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
