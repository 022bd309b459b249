"""Which part of each picture the lost PDUs held."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import cast

import numpy as np
from numpy.typing import NDArray

from codec.standard.pdus import HIGH_PRIORITY, VERBATIM, Pdu, StandardSetup
from codec.standard.syntax import MACROBLOCK, Syntax, syntax_of
from codec.stream import Payloads, Setup

LOW_LOST, HIGH_LOST = 1, 2

Span = tuple[int, float, int]
"""The first lost address, the first one after it that is not lost, and the mark to give them."""


def lost_map(setup: Setup, sent: Payloads, arrived: Payloads) -> Iterator[NDArray[np.uint8]]:
    """For each frame: 0 where nothing was lost, 1 for data of low priority and 2 for high."""
    syntax = syntax_of(cast(StandardSetup, setup).decoder)
    height, width = setup.format.height, setup.format.width
    rows, columns = -(-height // MACROBLOCK), -(-width // MACROBLOCK)
    spans: dict[int | None, list[Span]] = defaultdict(list)
    for frame, pdus in groupby(_match(sent, arrived, syntax), lambda pair: pair[0].frame):
        spans[frame] += _lost_spans(list(pdus), syntax, rows, columns)
    addresses = syntax.addresses(rows, columns)
    for frame in range(setup.frames):
        marks = np.zeros((rows, columns), np.uint8)
        for start, end, mark in spans.get(frame, ()):
            marks[(start <= addresses) & (addresses < end)] = mark
        yield marks.repeat(MACROBLOCK, 0).repeat(MACROBLOCK, 1)[:height, :width]


def _match(sent: Payloads, arrived: Payloads, syntax: Syntax) -> Iterator[tuple[Pdu, bool]]:
    """Each PDU that was sent, and whether it was lost."""
    survivors = iter(arrived)
    survivor = next(survivors, b"")
    for payload in sent:
        lost = not survivor.startswith(payload)
        if not lost:
            survivor = next(survivors, b"")
        yield Pdu.read(payload, syntax), lost


def _lost_spans(
    pdus: list[tuple[Pdu, bool]], syntax: Syntax, rows: int, columns: int
) -> list[Span]:
    starts = [
        0 if pdu.header & VERBATIM else syntax.address(pdu.slices, rows, columns) for pdu, _ in pdus
    ]
    spans = []
    for index, (pdu, lost) in enumerate(pdus):
        if lost:
            end = min((start for start in starts if start > starts[index]), default=np.inf)
            whole = index == 0 and syntax.needs_picture_header
            mark = HIGH_LOST if pdu.header & HIGH_PRIORITY else LOW_LOST
            spans.append((starts[index], np.inf if whole else end, mark))
    return spans
