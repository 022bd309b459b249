"""Which part of each picture the lost PDUs held."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import cast

import numpy as np
from numpy.typing import NDArray

from codec.standard.pdus import HIGH_PRIORITY, VERBATIM, Pdu, PduFormat, payload_format
from codec.standard.pictures import StandardSetup
from codec.standard.syntax import MACROBLOCK, Syntax, syntax_of
from codec.stream import Payloads, Setup

LOW_LOST, HIGH_LOST = 1, 2

Span = tuple[int, float, int]
"""The first lost address, the first one after it that is not lost, and the mark to give them."""


def lost_map(setup: Setup, sent: Payloads, arrived: Payloads) -> Iterator[NDArray[np.uint8]]:
    """For each frame: 0 where nothing was lost, 1 for data of low priority and 2 for high."""
    agreed = cast(StandardSetup, setup)
    syntax, format = syntax_of(agreed.decoder), payload_format(agreed)
    width, height = agreed.orientation.size(setup.format.width, setup.format.height)
    rows, columns = -(-height // MACROBLOCK), -(-width // MACROBLOCK)
    spans: dict[int | None, list[Span]] = defaultdict(list)
    for frame, pdus in groupby(_match(sent, arrived, format), lambda pair: pair[0].frame):
        spans[frame] += _lost_spans(list(pdus), syntax, rows, columns)
    addresses = syntax.addresses(rows, columns)
    for frame in range(setup.frames):
        marks = np.zeros((rows, columns), np.uint8)
        for start, end, mark in spans.get(frame, ()):
            marks[(start <= addresses) & (addresses < end)] = mark
        pixels = marks.repeat(MACROBLOCK, 0).repeat(MACROBLOCK, 1)[:height, :width]
        yield agreed.orientation.apply(pixels)


def _match(sent: Payloads, arrived: Payloads, format: PduFormat) -> Iterator[tuple[Pdu, bool]]:
    """Each PDU that was sent, and whether it was lost."""
    survivors = iter(arrived)
    survivor = next(survivors, b"")
    for payload in sent:
        lost = not survivor.startswith(payload)
        if not lost:
            survivor = next(survivors, b"")
        yield format.read(payload), lost


def _lost_spans(
    pdus: list[tuple[Pdu, bool]], syntax: Syntax, rows: int, columns: int
) -> list[Span]:
    starts = [0]
    for pdu, _ in pdus:
        continues = pdu.header & VERBATIM
        starts.append(starts[-1] if continues else syntax.address(pdu.slices, rows, columns))
    del starts[0]
    spans = []
    for index, (pdu, lost) in enumerate(pdus):
        if lost:
            end = min((start for start in starts if start > starts[index]), default=np.inf)
            whole = index == 0 and syntax.needs_picture_header
            mark = HIGH_LOST if pdu.header & HIGH_PRIORITY else LOW_LOST
            spans.append((starts[index], np.inf if whole else end, mark))
    return spans
