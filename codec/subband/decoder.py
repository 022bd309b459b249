"""From any subset of a clip's payloads to all of its frames."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.stream import BASE, ENHANCEMENT, Payloads, Setup
from codec.subband.entropy.framing import Bitstream, coverage, for_reading, is_whole, read_headers
from codec.subband.layout import halved
from codec.subband.loop import Loop
from codec.subband.prediction.concealment import blend, fill_base, guess_vectors
from codec.subband.reconstruction import Reconstruction
from codec.video.clip import Clip, Frame

_BATCH_BYTES = 1 << 20
_MARKS = {ENHANCEMENT: 1, BASE: 2}


def decode(setup: Setup, payloads: Payloads) -> Clip:
    """Decode lazily. What is lost falls back to its prediction."""
    halvings = setup.settings.halvings()
    height, width = halved(setup.format.plane_shapes[0], halvings)

    def frames() -> Iterator[Frame]:
        loop = Loop(setup)
        return (loop.last.frame(halvings) for _ in _advance(loop, payloads))

    return Clip(replace(setup.format, width=width, height=height), setup.frames, frames)


def reconstructions(setup: Setup, payloads: Payloads) -> Iterator[Reconstruction]:
    """The decoder's signals, frame by frame. A frame of which nothing arrived repeats the last."""
    return follow(Loop(setup), payloads)


def follow(loop: Loop, payloads: Payloads) -> Iterator[Reconstruction]:
    """The same on the caller's loop, which holds each frame's vectors until the next is taken."""
    for step in _advance(loop, payloads):
        if step is None:
            yield replace(loop.last, residual=(loop.layout.zeros(),) * 2, intra=False)
        else:
            yield replace(loop.last, residual=loop.coder.residuals(step))


def _advance(loop: Loop, payloads: Payloads) -> Iterator[float | None]:
    """Take the loop through the frames. Give each one's step, or None if nothing of it arrived."""
    for number, bitstream in enumerate(_frames_of(loop, loop.setup, payloads)):
        step = None
        if bitstream:
            intra, offset = (
                bool(bitstream.headers["intra"][0]),
                int(bitstream.headers["quantiser_offset"][0]),
            )
            step = loop.step_at(offset, intra)
            loop.keep(_decode_frame(loop, number, bitstream, intra, step))
        yield step


def _decode_frame(
    loop: Loop, number: int, bitstream: Bitstream, intra: bool, step: float
) -> Reconstruction:
    fields = [] if intra else loop.predictor.fields
    last = [field.vectors.copy() for field in fields]
    for section in loop.start(number, intra):
        section.code(bitstream)
    missing = loop.coder.missing(bitstream, len(fields))

    def rebuild() -> Reconstruction:
        prediction = loop.predict(number, intra)
        frame = loop.reconstruct(prediction, step)
        return frame if missing is None else fill_base(frame, missing, prediction.fallback)

    if all(is_whole(bitstream, index) for index in range(len(fields))):
        return rebuild()
    guesses = [
        guess_vectors(field.vectors, last[index], coverage(bitstream, index))
        for index, field in enumerate(fields)
    ]
    frames = []
    for guess in zip(*guesses, strict=True):
        for field, vectors in zip(fields, guess, strict=True):
            field.vectors[:] = vectors
        frames.append(rebuild())
    return blend(*frames)


def lost_map(setup: Setup, sent: Payloads, arrived: Payloads) -> Iterator[NDArray[np.uint8]]:
    """For each frame and shown pixel: 2 where base was lost, else 1 where enhancement was."""
    loop, step = Loop(setup), 2 ** setup.settings.halvings()
    both = zip(_frames_of(loop, setup, sent), _frames_of(Loop(setup), setup, arrived), strict=True)
    for number, (whole, part) in enumerate(both):
        marks = np.zeros(loop.layout.shapes[0], np.uint8)
        if whole and part and part.headers["intra"][0] != whole.headers["intra"][0]:
            part = None  # it was never sent
        if whole and (not part or len(part.payloads) < len(whole.payloads)):
            for bitstream in filter(None, (part, whole)):
                sections = loop.start(number, bool(whole.headers["intra"][0]))
                for section in sections:
                    section.code(bitstream)
            for index, section in reversed(list(enumerate(sections))):
                lost = coverage(whole, index) & ~(coverage(part, index) if part else np.False_)
                marks[section.footprint(lost)] = _MARKS[section.layer]
        yield marks[::step, ::step]


def _frames_of(loop: Loop, setup: Setup, payloads: Payloads) -> Iterator[Bitstream | None]:
    """Sort the payloads by their headers, and give each frame its own, without repeats."""
    size, chosen = setup.payload_bytes, np.flatnonzero(payloads.sizes)
    batches = np.array_split(chosen, 1 + len(chosen) * size // _BATCH_BYTES)
    headers = np.concatenate(
        [read_headers(loop.bitstream, _rows(payloads, b, size)) for b in batches]
    )
    order = np.lexsort([headers[name] for name in ("start", "section", "frame")])
    order = order[_usable(headers[order].view(np.int64).reshape(-1, headers.itemsize // 8))]
    headers, chosen = headers[order], chosen[order]
    bounds = np.searchsorted(headers["frame"], np.arange(setup.frames + 1))
    for start, stop in pairwise(bounds.tolist()):
        if stop > start:
            rows = _rows(payloads, chosen[start:stop], size)
            yield for_reading(loop.bitstream, rows, headers[start:stop])
        else:
            yield None


def _usable(headers: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which sorted headers are no repeats, and agree with their frame's first on type and step."""
    first = np.searchsorted(headers[:, 0], headers[:, 0])
    usable = (headers[:, :3] == headers[first, :3]).all(axis=1)
    usable[1:] &= (headers[1:] != headers[:-1]).any(axis=1)
    return usable


def _rows(payloads: Payloads, chosen: NDArray[np.int64], size: int) -> NDArray[np.uint8]:
    """The chosen payloads, one a row, cut or padded with zeros to ``size``."""
    rows = np.zeros((len(chosen), size), np.uint8)
    _copy_rows(payloads.data, payloads.offsets[chosen], payloads.offsets[chosen + 1], rows)
    return rows


@inner()
def _copy_rows(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    rows: NDArray[np.uint8],
) -> None:
    for row in range(len(rows)):
        for index in range(min(stops[row] - starts[row], rows.shape[1])):
            rows[row, index] = data[starts[row] + index]
