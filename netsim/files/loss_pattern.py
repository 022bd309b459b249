"""Loss patterns: a string of 0 and 1, one digit for each cell."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from netsim.files.memo import until_changed
from netsim.files.table import SPOILT_NUMBER, numbered_lines
from netsim.files.text import read_text
from netsim.settings import InputFile, NetworkInputError, Settings

_NOT_PATTERN = re.compile(r"""[^01\s,;|"']""")
_NOT_DIGIT = re.compile(r"[^01]+")
_COMMENT = re.compile(r"""#.*|^[\s"]*(%|//).*""")
_DECIMAL_POINT = re.compile(r"(?<![\d.])([01])\.0+(?:[eE][+-]?0+)?(?![\d.])")
_DECIMAL_COMMA = re.compile(r"([01]),(0+)(?:[eE][+-]?0+)?")
_VALUE = re.compile(r"""[^\s;|"']+""")
_STARTS_WITH_DATA = re.compile(
    r"""[\s"']*(?:[01]+[\s,;|"']+(?![\s,;|"']|[-=:]|means|is\b|for\b)|(?i:true|false)\b)"""
)


class LossPatternFile(Settings):
    """A file of the digits 0 and 1."""

    file: InputFile
    """The pattern. Spaces, commas and line breaks only separate its digits."""
    lost: Literal[0, 1] = 1
    """The digit that stands for a lost cell. Tools disagree on it."""


def read_loss_pattern(settings: LossPatternFile) -> NDArray[np.bool_]:
    """True for each cell that is lost."""
    return _read_digits(settings.file) == ord(str(settings.lost))


@until_changed
def _read_digits(path: Path) -> NDArray[np.uint8]:
    lines = list(_pattern_lines(path))
    if not lines:
        raise NetworkInputError(f"{path}: has no pattern; it should hold a string of 0 and 1")
    text = " ".join(content for _, content in lines)
    if _has_decimal_commas(text, f"{path}:{lines[0][0]}"):
        text = _DECIMAL_COMMA.sub(r"\1", text)
    return np.frombuffer(_NOT_DIGIT.sub("", text).encode(), np.uint8)


def _pattern_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that hold digits, without their remarks."""
    started = False
    for number, line in numbered_lines(read_text(path)):
        spoilt = SPOILT_NUMBER.fullmatch(re.split(r"[\s,;|]", line.strip(" \t\"'"))[0])
        content = line if spoilt else _DECIMAL_POINT.sub(r"\1", _COMMENT.sub("", line))
        if not (stray := _NOT_PATTERN.search(_DECIMAL_COMMA.sub(r"\1,\2", content))):
            if "0" in content or "1" in content:
                started = True
                yield number, content
        elif started or spoilt or not _is_title(content):
            raise NetworkInputError(
                f"{path}:{number}: character {stray.start() + 1} is {stray[0]!r}, but a loss "
                "pattern has only 0 and 1; correct it, or start the line with # if it is a remark"
            )


def _is_title(line: str) -> bool:
    wordy = sum(map(str.isalpha, line)) > line.count("0") + line.count("1")
    return wordy and not _STARTS_WITH_DATA.match(line)


def _has_decimal_commas(text: str, place: str) -> bool:
    """Whether a spreadsheet wrote every value as ``0,00`` or ``1,00``."""
    decimals = values = 0
    for value in _VALUE.finditer(text):
        if not (number := _DECIMAL_COMMA.fullmatch(value[0])):
            return False
        decimals, values = max(decimals, len(number[2])), values + 1
    if decimals == 1 and values > 1:
        raise NetworkInputError(
            f"{place}: values such as 1,0 could be one cell with a decimal comma, or two cells; "
            "save them without decimals, or without commas"
        )
    return decimals > 1
