"""Coded pictures to prioritised payloads, and the payloads that arrive back to coded pictures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

import numpy as np

from codec.standard import pdus
from codec.standard.pictures import CodedPicture, StandardSetup
from codec.standard.settings import StandardCodec
from codec.standard.syntax import syntax_of
from codec.steps import CodedFrame, Recording
from codec.stream import BASE, ENHANCEMENT, CodedClip, Packing, Payloads

_Settings = TypeVar("_Settings", bound=StandardCodec)


def fitted(settings: _Settings, packing: Packing) -> _Settings:
    """The settings with slices that fit a packet, where payloads travel in packets."""
    if not packing.packets or settings.slice_bytes == "frame":
        return settings
    most = packing.payload_bytes + pdus.HEADER_BYTES
    return settings.model_copy(update={"slice_bytes": min(settings.slice_bytes, most)})


def carried(setup: StandardSetup, packing: Packing) -> StandardSetup:
    """The set-up, told what will carry its payloads."""
    if not packing.packets:
        return setup
    size = packing.payload_bytes
    return replace(setup, packets=True, payload_bytes=size, stamp_bytes=pdus.STAMP_BYTES)


def without_stamps(packing: Packing) -> Packing:
    """A packing that counts the wire bytes of our payloads, whose stamps are RTP's own header."""
    if not packing.packets:
        return packing
    wire_bytes = packing.wire_bytes
    return replace(
        packing, wire_bytes=lambda sizes, layers: wire_bytes(sizes - pdus.STAMP_BYTES, layers)
    )


class Packetiser:
    """Cuts the pictures of one frame period after another into payloads, and keeps them all."""

    def __init__(self, setup: StandardSetup) -> None:
        self.setup = setup
        """It gains the first parameter sets, where those are protected."""
        self._settings: StandardCodec = setup.settings
        self._syntax, self._format = syntax_of(setup.decoder), pdus.payload_format(setup)
        self._recording, self._types = Recording(), list[str]()
        self._pictures, self._sets_changed = 0, False

    def agree_on(self, picture: CodedPicture) -> None:
        """Hand this picture's parameter sets to the decoder, unless it has some or gets none."""
        if self._settings.protect_parameter_sets and not self.setup.parameter_sets:
            self.setup = replace(self.setup, parameter_sets=self._syntax.split(picture.data)[0])

    def add(self, pictures: Sequence[CodedPicture]) -> CodedFrame:
        """The next period's payloads. It may have no picture, or hidden ones too."""
        marked = [pair for picture in pictures for pair in self._payloads(picture)]
        shown = [picture.type for picture in pictures if picture.frame is not None]
        number = len(self._types)
        frame = CodedFrame(
            number,
            Payloads.from_bytes([payload for payload, _ in marked]),
            np.array([BASE if high else ENHANCEMENT for _, high in marked], np.uint8),
            np.full(len(marked), number, np.int32),
            shown[-1] if shown else "",
        )
        self._types.append(frame.type or "P")
        self._recording.add(frame)
        return frame

    def coded_clip(self) -> CodedClip:
        """All periods so far. The clip's errors are left to fill in."""
        coded = self._recording.coded_clip(self.setup, np.empty(0), {})
        return replace(coded, frame_types="".join(self._types), captured=None)

    def _payloads(self, picture: CodedPicture) -> Iterator[tuple[bytes, bool]]:
        """Each payload, and whether it has high priority."""
        self.agree_on(picture)
        parameter_sets, slices = self._syntax.split(picture.data)
        high = picture.type in self._settings.high_priority
        if picture.temporal_layer is not None:
            high = picture.temporal_layer == 0
        pieces = [(piece, high) for piece in self._gather(slices)]
        protected = self._settings.protect_parameter_sets
        if parameter_sets and protected:
            self._sets_changed |= parameter_sets != self.setup.parameter_sets
        if parameter_sets and (self._sets_changed or not protected):
            pieces.insert(0, (parameter_sets, high or self._sets_changed))
        hidden = pdus.HIDDEN | self._pictures & pdus.FRAME_BITS
        header = hidden if picture.frame is None else picture.frame
        header |= pdus.ODD_ROUND * picture.odd_round
        self._pictures += 1
        for piece, high in pieces:
            for payload in self._format.write(piece, header | pdus.HIGH_PRIORITY * high):
                yield payload, high

    def _gather(self, slices: list[bytes]) -> list[bytes]:
        """Put neighbouring slices together while they fit."""
        if self._settings.slice_bytes == "frame":
            return [b"".join(slices)]
        room = self._settings.slice_bytes - pdus.HEADER_BYTES + len(self._syntax.prefix)
        pieces: list[bytes] = []
        for piece in slices:
            if pieces and len(pieces[-1]) + len(piece) <= room:
                pieces[-1] += piece
            else:
                pieces.append(piece)
        return pieces


def unpack(payloads: Iterable[bytes], setup: StandardSetup) -> Iterator[CodedPicture]:
    """What is left of each picture of which anything arrived, in coding order."""
    syntax, usable = syntax_of(setup.decoder), pdus.payload_format(setup).read_usable(payloads)
    height = setup.header.size[1] if setup.header else setup.format.height
    for _, (first, *rest) in groupby(usable, lambda pdu: pdu.picture):
        data = syntax.join(b"".join(pdu.slices for pdu in (first, *rest)), height)
        yield CodedPicture(data, first.frame, odd_round=bool(first.header & pdus.ODD_ROUND))


def display_order(coded: CodedClip) -> list[int]:
    """For each frame period, the frame on the screen whose data is sent in it."""
    order = list(range(coded.setup.frames))
    if "B" not in coded.frame_types:
        return order
    for period, payload in zip(coded.frame, coded.payloads, strict=True):
        if (frame := pdus.frame_of(pdus.header_of(payload))) is not None:
            order[period] = frame
    return order
