"""Coded pictures to PDUs, and the PDUs that arrive back to coded pictures.

A PDU is a three-byte header and whole slices, less their first start code. The header does the
work of an RTP timestamp: 20 bits number the frame on the screen, and the bits above are flags.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from codec.standard.settings import MAX_PDU_BYTES, StandardCodec
from codec.standard.syntax import Syntax, syntax_of
from codec.stream import BASE, ENHANCEMENT, CodedClip, Payloads, Setup

HEADER_BYTES = 3
FRAME_BITS = (1 << 20) - 1
HIDDEN = 1 << 20
"""The picture is only a reference, or a second field. The number merely tells it from others."""
VERBATIM = 1 << 21
"""No start code was left out: this continues a slice too long for one PDU."""
HIGH_PRIORITY = 1 << 22


@dataclass(frozen=True)
class StandardSetup(Setup):
    """A set-up with what FFmpeg's decoder must be told."""

    decoder: str = ""
    quarter_turns: int = 0
    """How far a container asks for its pictures to be turned, anticlockwise."""


@dataclass(frozen=True)
class CodedPicture:
    """One packet of an encoder or a container."""

    data: bytes
    frame: int | None
    """Its place on the screen, or None if it is never shown."""
    type: str = "P"
    pause: int = 0
    """The frame periods that pass unused before it, in a stream of variable frame rate."""


def frame_type(picture_type: int) -> str:
    """I, P or B for one of FFmpeg's picture types. Sprites and switching pictures count as P."""
    return {1: "I", 3: "B"}.get(picture_type, "P")


@dataclass(frozen=True)
class Pdu:
    """A payload with its header read and its start code put back."""

    header: int
    slices: bytes

    @classmethod
    def read(cls, payload: bytes, syntax: Syntax) -> "Pdu":
        header = int.from_bytes(payload[:HEADER_BYTES])
        return cls(header, (b"" if header & VERBATIM else syntax.prefix) + payload[HEADER_BYTES:])

    @property
    def picture(self) -> int:
        """The same for all PDUs of one coded picture."""
        return self.header & (FRAME_BITS | HIDDEN)

    @property
    def frame(self) -> int | None:
        return None if self.header & HIDDEN else self.header & FRAME_BITS


def pack(pictures: Iterable[CodedPicture], setup: StandardSetup) -> CodedClip:
    """Cut pictures, given in coding order, into PDUs. The clip's errors are left to fill in."""
    settings: StandardCodec = setup.settings
    syntax = syntax_of(setup.decoder)
    payloads, periods, layers = [], [], []
    types, next_period = ["P"] * setup.frames, 0
    known_sets, sets_changed = setup.parameter_sets, False
    for number, picture in enumerate(pictures):
        parameter_sets, slices = syntax.split(picture.data)
        high = picture.type in settings.high_priority
        pieces = [(piece, high) for piece in _gather(slices, settings.slice_bytes, syntax)]
        if parameter_sets and settings.protect_parameter_sets:
            known_sets = known_sets or parameter_sets
            sets_changed |= parameter_sets != known_sets
        if parameter_sets and (sets_changed or not settings.protect_parameter_sets):
            pieces.insert(0, (parameter_sets, high or sets_changed))
        period = min(next_period + picture.pause, setup.frames - 1)
        if picture.frame is not None:
            types[period], next_period = picture.type, period + 1
        header = HIDDEN | number & FRAME_BITS if picture.frame is None else picture.frame
        for piece, high in pieces:
            for payload in _write(piece, header | HIGH_PRIORITY * high, syntax):
                payloads.append(payload)
                periods.append(period)
                layers.append(BASE if high else ENHANCEMENT)
    return CodedClip(
        replace(setup, parameter_sets=known_sets),
        Payloads.from_bytes(payloads),
        np.array(periods, np.int32),
        np.array(layers, np.uint8),
        mse=np.empty(0),
        frame_types="".join(types),
    )


def _gather(slices: list[bytes], slice_bytes: int | str, syntax: Syntax) -> list[bytes]:
    """Put neighbouring slices together while they fit."""
    if isinstance(slice_bytes, str):
        return [b"".join(slices)]
    room = slice_bytes - HEADER_BYTES + len(syntax.prefix)
    pieces: list[bytes] = []
    for piece in slices:
        if pieces and len(pieces[-1]) + len(piece) <= room:
            pieces[-1] += piece
        else:
            pieces.append(piece)
    return pieces


def _write(piece: bytes, header: int, syntax: Syntax) -> Iterator[bytes]:
    flag = 0 if piece.startswith(syntax.prefix) else VERBATIM
    body, room = piece.removeprefix(syntax.prefix), MAX_PDU_BYTES - HEADER_BYTES
    for start in range(0, len(body), room):
        yield (header | (VERBATIM if start else flag)).to_bytes(HEADER_BYTES) + body[start:][:room]


def unpack(payloads: Payloads, setup: StandardSetup) -> Iterator[CodedPicture]:
    """What is left of each picture of which anything arrived, in coding order."""
    syntax = syntax_of(setup.decoder)
    pdus = (Pdu.read(payload, syntax) for payload in payloads)
    for _, (first, *rest) in groupby(pdus, lambda pdu: pdu.picture):
        slices = b"".join(pdu.slices for pdu in (first, *rest))
        yield CodedPicture(syntax.join(slices, setup.format.height), first.frame)


def display_order(coded: CodedClip) -> list[int]:
    """For each frame period, the frame on the screen whose data is sent in it."""
    order = list(range(coded.setup.frames))
    if "B" not in coded.frame_types:
        return order
    for period, payload in zip(coded.frame, coded.payloads, strict=True):
        if (frame := Pdu.read(payload, Syntax()).frame) is not None:
            order[period] = frame
    return order
