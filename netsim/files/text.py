"""The one place that turns a user's file into text, however it was saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from netsim.settings import NetworkInputError

MAX_TEXT_BYTES = 100_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DOS_END_OF_FILE = "\x1a"
_EAST_ASIAN_CODE_PAGES = ("cp932", "gbk", "cp949", "cp950", "euc_jp")
_DOUBLE_BYTE_WORD = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\x90\x95-\x9f][\x40-\xfc]){2}")
"""Western words have no such run of bytes past ASCII."""
_REMARK = re.compile(rb"(?:^|[ \t])#.*|^[ \t]*(?:%|//).*", re.MULTILINE)


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a bare line feed."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise NetworkInputError(
            f"{path}: cannot be read ({error.strerror}); name a text file that you may read"
        ) from None
    if len(raw) > max_bytes:
        raise NetworkInputError(
            f"{path}: is larger than the limit of {max_bytes:,} bytes; use a shorter file"
        )
    text = _decode(path, raw)
    if text is None or "\0" in text or raw.startswith(b"PK\x03\x04"):
        raise NetworkInputError(
            f"{path}: is not plain text, or is cut off inside a character; "
            "unpack it, or save it as UTF-8 text"
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)


def _decode(path: Path, raw: bytes) -> str | None:
    encoding = _unicode_encoding(raw)
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig") or b"\0" in raw:
            return None
        partly_utf8 = not raw.decode("utf-8", errors="ignore").isascii()
        if not encoding and (partly_utf8 or not _REMARK.sub(b"", raw).isascii()):
            _refuse_east_asian(path, raw)
        if partly_utf8:
            line = error.object.count(b"\n", 0, error.start) + 1
            raise NetworkInputError(
                f"{path}:{line}: the byte {error.object[error.start]:#x} is not UTF-8, as the rest "
                "of the file is; type that character again, and save the file as UTF-8"
            ) from None
    # Digits and separators are the same in every legacy code page; only names can suffer.
    return raw.decode("cp1252", errors="replace")


def _refuse_east_asian(path: Path, raw: bytes) -> None:
    """These code pages cannot be told apart for sure, so none is guessed."""
    word = _DOUBLE_BYTE_WORD.search(raw)
    if word and any(_fits(raw, page) for page in _EAST_ASIAN_CODE_PAGES):
        line = raw.count(b"\n", 0, word.start()) + 1
        raise NetworkInputError(
            f"{path}:{line}: the text is in a legacy code page, probably an East Asian one such "
            "as Shift JIS, GBK, Big5 or EUC-KR; save the file with the encoding UTF-8"
        )


def _fits(raw: bytes, code_page: str) -> bool:
    with suppress(UnicodeDecodeError):
        return bool(raw.decode(code_page))
    return False


def _unicode_encoding(raw: bytes) -> str | None:
    """What a byte-order mark declares, or else what a zero in every other byte betrays."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None
