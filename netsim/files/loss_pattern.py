"""Loss patterns: a string of 0 and 1, one digit for each cell."""

import re
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from netsim.files.memo import until_changed
from netsim.files.table import numbered_lines
from netsim.files.text import read_text
from netsim.settings import InputFile, NetworkInputError, Settings

_NOT_PATTERN = re.compile(r"""[^01\s,;|"']""")
_NOT_DIGIT = re.compile(r"[^01]+")
_COMMENT = re.compile(r"""#.*|^[\s"]*(%|//).*""")


class LossPatternFile(Settings):
    """A file of the digits 0 and 1."""

    file: InputFile
    """The pattern. Spaces, commas and line breaks in it mean nothing."""
    lost: Literal[0, 1] = 1
    """The digit that stands for a lost cell. Tools disagree on it."""


def read_loss_pattern(settings: LossPatternFile) -> NDArray[np.bool_]:
    """True for each cell that is lost."""
    return _read_digits(settings.file) == ord(str(settings.lost))


@until_changed
def _read_digits(path: Path) -> NDArray[np.uint8]:
    digits = bytearray()
    for number, line in numbered_lines(read_text(path)):
        content = _COMMENT.sub("", line)
        if not (stray := _NOT_PATTERN.search(content)):
            digits += _NOT_DIGIT.sub("", content).encode()
        elif digits or not _is_title(content):
            raise NetworkInputError(
                f"{path}:{number}: character {stray.start() + 1} is {stray[0]!r}, but a loss "
                "pattern has only 0 and 1; correct it, or start the line with # if it is a remark"
            )
    if not digits:
        raise NetworkInputError(f"{path}: has no pattern; it should hold a string of 0 and 1")
    return np.frombuffer(bytes(digits), np.uint8)


def _is_title(line: str) -> bool:
    return sum(map(str.isalpha, line)) > line.count("0") + line.count("1")
