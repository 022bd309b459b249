"""Parse a file once, however many runs use it."""

from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

Parser = TypeVar("Parser", bound=Callable[..., Any])

_FILES_KEPT = 16


def until_changed(parse: Parser) -> Parser:
    """Keep the result of ``parse(path, ...)`` for as long as the file stays as it is."""

    @lru_cache(_FILES_KEPT)
    def parse_version(version: tuple[int, ...], *arguments: Any) -> Any:
        return parse(*arguments)

    @wraps(parse)
    def remembering(path: Path, *options: Any) -> Any:
        try:
            stat = Path(path).stat()
        except OSError:
            return parse(path, *options)  # which explains what is wrong
        return parse_version((stat.st_ino, stat.st_size, stat.st_mtime_ns), path, *options)

    return cast(Parser, remembering)
