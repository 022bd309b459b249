"""Where each standard's bitstream can be cut, so that the pieces decode without one another."""

import re
from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

START_CODE = b"\0\0\1"
MACROBLOCK = 16


class Syntax:
    """A stream of which nothing is known: a picture is one slice."""

    prefix = b""
    """What every slice begins with. It need not be sent."""
    needs_picture_header = True
    """Whether the other slices are useless without the first."""

    def split(self, picture: bytes) -> tuple[bytes, list[bytes]]:
        """A coded picture's parameter sets, and its slices with any other headers before them."""
        return b"", [picture]

    def join(self, slices: bytes, height: int) -> bytes:
        """What the decoder gets, given those of a picture's slices that arrived."""
        return slices

    def packets(self, picture: bytes) -> list[bytes]:
        """The parts of a coded picture that the decoder gets one by one."""
        return [picture]

    def address(self, slices: bytes, rows: int, columns: int) -> int:
        """The number of the first macroblock in these slices."""
        return 0

    def addresses(self, rows: int, columns: int) -> NDArray[np.int64]:
        """The number of the macroblock at each place in the picture."""
        return np.arange(rows * columns).reshape(rows, columns)


def _cut(data: bytes, starts: Iterable[int]) -> list[bytes]:
    return [data[start:end] for start, end in pairwise([0, *starts, len(data)]) if end > start]


def _starts(pattern: bytes, data: bytes) -> list[int]:
    return [match.start() for match in re.finditer(pattern, data)]


def _bits(data: bytes) -> str:
    return f"{int.from_bytes(data):0{8 * len(data)}b}"


class H261(Syntax):
    """Groups of blocks (GOBs) start at any bit, so each is padded to bytes with 1 and then 0s.

    FFmpeg conceals nothing in H.261. As an RTP receiver does, `join` writes the picture header
    itself, and puts an empty GOB, which repeats the last picture, in place of a lost one.
    """

    needs_picture_header = False
    _GOB_START = "0" * 15 + "1"
    _GOB_ROWS, _GOB_COLUMNS = 3, 11

    def split(self, picture: bytes) -> tuple[bytes, list[bytes]]:
        bits = _bits(picture)
        starts = [match.start() for match in re.finditer(self._GOB_START + "(?!0000)", bits)]
        gobs = (bits[start:end] + "1" for start, end in pairwise([*starts, len(bits)]))
        return b"", [self._to_bytes(gob) for gob in gobs]

    def join(self, slices: bytes, height: int) -> bytes:
        padded = (_bits(gob) for gob in _cut(slices, _starts(b"\0\1", slices)))
        gobs = {gob[16:20]: gob.rstrip("0")[:-1] for gob in padded}
        is_cif = height > 144
        # Start code, group 0, time 0; three unused flags, the size, no still image, a spare bit.
        bits = f"{self._GOB_START}0000" + "00000" + f"000{is_cif:b}11" + "0"
        for number in range(1, 13) if is_cif else (1, 3, 5):
            empty = f"{self._GOB_START}{number:04b}" + "00001" + "0"
            bits += gobs.get(f"{number:04b}", empty)
        return self._to_bytes(bits)

    def address(self, slices: bytes, rows: int, columns: int) -> int:
        return (slices[2] >> 4) - 1

    def addresses(self, rows: int, columns: int) -> NDArray[np.int64]:
        """GOBs stand in for macroblocks. They lie in two columns, of which QCIF has the left."""
        return (
            2 * (np.arange(rows)[:, None] // self._GOB_ROWS)
            + np.arange(columns) // self._GOB_COLUMNS
        )

    @staticmethod
    def _to_bytes(bits: str) -> bytes:
        return (int(bits, 2) << -len(bits) % 8).to_bytes(-(-len(bits) // 8))


class H263(Syntax):
    """A group of blocks starts with 16 zeros, a one and its number. Number 0 is the picture."""

    prefix = b"\0\0"

    def split(self, picture: bytes) -> tuple[bytes, list[bytes]]:
        return b"", _cut(picture, _starts(rb"\0\0[\x80-\xff]", picture))

    def address(self, slices: bytes, rows: int, columns: int) -> int:
        rows_in_group = 1 if rows <= 25 else 2 if rows <= 50 else 4
        return (slices[2] >> 2 & 0x1F) * rows_in_group * columns


class Mpeg2(Syntax):
    """Start code B3 opens the sequence header, B8 a GOP, 00 a picture, and 01 to AF a slice."""

    prefix = START_CODE
    _LAST_ROW_CODE = 0xAF

    def split(self, picture: bytes) -> tuple[bytes, list[bytes]]:
        start = min(_starts(rb"\0\0\x01[\0\xb8]", picture), default=0)
        body = picture[start:]
        return picture[:start], _cut(body, _starts(rb"\0\0\x01[\x01-\xaf]", body)[1:])

    def address(self, slices: bytes, rows: int, columns: int) -> int:
        """To the row only: the column lies behind a variable-length code."""
        return (slices[3] - 1) * columns if 0 < slices[3] <= self._LAST_ROW_CODE else 0


class Mpeg4(Syntax):
    """Start code B3 opens a group and B6 a picture. 16 to 22 zeros and a one open a slice."""

    prefix = b"\0\0"

    def split(self, picture: bytes) -> tuple[bytes, list[bytes]]:
        start = min(_starts(rb"\0\0\x01[\xb3\xb6]", picture), default=0)
        body = picture[start:]
        header = body.find(START_CODE + b"\xb6")
        markers = _starts(rb"\0\0[\x02-\xff]", body)
        return picture[:start], _cut(body, [marker for marker in markers if marker > header])

    def address(self, slices: bytes, rows: int, columns: int) -> int:
        if slices.startswith(START_CODE):
            return 0
        return int("0" + _bits(slices[:8]).lstrip("0")[1:][: (rows * columns - 1).bit_length()], 2)


class H264(Syntax):
    """NAL units behind start codes (Annex B)."""

    prefix = START_CODE
    needs_picture_header = False
    _SLICES, _PARAMETER_SETS = range(1, 6), range(7, 9)

    def _type(self, unit: bytes) -> int:
        return unit[0] & 0x1F

    def split(self, picture: bytes) -> tuple[bytes, list[bytes]]:
        parameter_sets, slices, waiting = b"", [], b""
        for unit in filter(None, (unit.rstrip(b"\0") for unit in picture.split(START_CODE))):
            if self._type(unit) in self._PARAMETER_SETS:
                parameter_sets += START_CODE + unit
            elif self._type(unit) in self._SLICES:
                slices.append(waiting + START_CODE + unit)
                waiting = b""
            else:
                waiting += START_CODE + unit
        return parameter_sets, [*slices, waiting] if waiting else slices

    def address(self, slices: bytes, rows: int, columns: int) -> int:
        if self._type(slices[3:]) not in self._SLICES:
            return 0
        bits = _bits(slices[4:12])
        return int(bits[: 2 * bits.find("1") + 1], 2) - 1  # an exponential Golomb code


class Hevc(H264):
    """The same framing as H.264, with other unit types."""

    needs_picture_header = True
    _SLICES, _PARAMETER_SETS = range(32), range(32, 35)

    def _type(self, unit: bytes) -> int:
        return unit[0] >> 1 & 0x3F

    def address(self, slices: bytes, rows: int, columns: int) -> int:
        return 0


class Vp9(Syntax):
    """A superframe holds hidden frames and a shown one, and ends with an index of their sizes.

    FFmpeg would split it too, but after an error in one frame it falls behind and then stops.
    """

    def packets(self, picture: bytes) -> list[bytes]:
        marker = picture[-1] if picture else 0
        width, count = (marker >> 3 & 3) + 1, (marker & 7) + 1
        index = picture[-width * count - 2 : -1]
        if marker >> 5 != 0b110 or index[:1] != picture[-1:]:
            return [picture]
        sizes = (int.from_bytes(index[1 + n * width :][:width], "little") for n in range(count))
        return [picture[start:end] for start, end in pairwise([0, *accumulate(sizes)])]


def syntax_of(decoder: str) -> Syntax:
    """The syntax that one of FFmpeg's decoders reads."""
    known: dict[str, type[Syntax]] = {
        "h261": H261,
        "h263": H263,
        "mpeg1video": Mpeg2,
        "mpeg2video": Mpeg2,
        "mpeg4": Mpeg4,
        "h264": H264,
        "hevc": Hevc,
        "vp9": Vp9,
    }
    return known.get(decoder, Syntax)()
