"""Saying on the terminal that kernels are being compiled: once, whichever process starts on it."""

import logging
import os
import sys
from functools import cache

_CLEAR_LINE = "\r\x1b[K"


class _Notice(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        # Forked workers share this pipe, and only one can read its byte.
        self._turn, writer = os.pipe()
        os.write(writer, b".")
        os.close(writer)

    def emit(self, record: logging.LogRecord) -> None:
        if (terminal := sys.__stderr__) and os.read(self._turn, 1):
            over_the_bar = _CLEAR_LINE if terminal.isatty() else ""
            print(f"{over_the_bar}note: {record.getMessage()}", file=terminal, flush=True)


@cache
def announce_compiling() -> None:
    logger = logging.getLogger("atmvideo.compiling")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Notice())
