"""Maps of the picture for the report's player."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codec.stream import BASE, ENHANCEMENT, Payloads, Setup
from codec.subband.entropy.framing import Bitstream, coverage, for_reading
from codec.subband.entropy.slices import sort_slices
from codec.subband.loop import Loop
from codec.subband.prediction.leak_map import LEAKS

_MARKS = {ENHANCEMENT: np.uint8(1), BASE: np.uint8(2)}


def lost_map(
    setup: Setup, sent: Payloads, arrived: Payloads, first: int = 0
) -> Iterator[NDArray[np.uint8]]:
    """For each frame and shown pixel: 2 where base was lost, else 1 where enhancement was."""
    loop, step, frames = Loop(setup), 2 ** setup.settings.halvings(), range(first, setup.frames)
    wholes = sort_slices(setup, loop.bitstream, sent, frames)
    parts = sort_slices(setup, Loop(setup).bitstream, arrived, frames)
    for number, whole, part in zip(frames, wholes, parts, strict=True):
        marks = np.zeros(loop.layout.shapes[0], np.uint8)
        if whole and part and part.headers["intra"][0] != whole.headers["intra"][0]:
            part = None  # it was never sent
        if whole and (not part or len(part.payloads) < len(whole.payloads)):
            # Each slice decodes alone, so reading just the missing ones tells what they held.
            missing = ~np.isin(_places(whole), _places(part) if part else [])
            bitstream = for_reading(loop.bitstream, whole.payloads[missing], whole.headers[missing])
            sections = loop.start(number, bool(whole.headers["intra"][0]))
            for section in sections:
                section.code(bitstream)
            for index, section in enumerate(sections):
                if (lost := coverage(bitstream, index)).any():
                    np.maximum(marks, section.footprint(lost) * _MARKS[section.layer], out=marks)
        yield marks[::step, ::step]


def leak_maps(setup: Setup, sent: Payloads) -> Iterator[NDArray[np.uint8]]:
    """For each frame and pixel under `leak: adaptive`: from 0 for no leak to 255 for no prediction.

    The scale is the root of the share of an error's energy that the leak removes.
    """
    loop, shades = Loop(setup), np.rint(255 * np.sqrt(1 - LEAKS**2)).astype(np.uint8)
    shape, step = loop.layout.shapes[0], 2 ** setup.settings.halvings()
    for number, bitstream in enumerate(
        sort_slices(setup, loop.bitstream, sent, range(setup.frames))
    ):
        intra = bool(bitstream and bitstream.headers["intra"][0])
        marks = np.full(shape, 255 * intra, np.uint8)
        if bitstream and not intra and (leak_map := loop.leak_map):
            for section in loop.start(number, intra)[: len(loop.predictor.fields) + 1]:
                section.code(bitstream)
            marks = leak_map.footprint(shades[leak_map.choices])
        yield marks[::step, ::step]


def _places(bitstream: Bitstream) -> NDArray[np.int64]:
    """A number for where each slice starts in its frame."""
    return bitstream.headers["section"] << 32 | bitstream.headers["start"]
