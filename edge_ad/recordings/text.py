"""The one place where users' text is decoded, however an editor or a spreadsheet saved it."""

import codecs
import csv
import math
import os
import re
from pathlib import Path

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.guard import file_access
from edge_ad.recordings.limits import MAX_TEXT_BYTES

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_BY_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)


def encoding_of(head: bytes) -> str:
    """The encoding of text that starts with `head`: Unicode if it can be, else Windows-1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros = tuple(2 * head[i:4096:4].count(0) > len(head[i:4096:4]) for i in range(4))
    for pattern, encoding in _WIDE_BY_ZERO_BYTES.items():
        if zeros == pattern:
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    n_valid = len(re.findall("[^\0-\x7f\udc80-\udcff]", text))
    # A stray byte among good UTF-8 is damage, not a sign of another encoding.
    return "cp1252" if len(re.findall("[\udc80-\udcff]", text)) > n_valid else "utf-8"


def decode_text(data: bytes, source: str, *, lenient: bool = False) -> str:
    """Decode `data`, without its byte-order mark and with every line ended by a line feed.

    With `lenient`, bytes that mean nothing in its encoding are replaced rather than refused.
    """
    encoding = encoding_of(data + b"\n")
    try:
        text = data.decode(encoding, "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, line {line} is in an unknown or mixed encoding. Save the file as UTF-8."
        ) from None
    text = text.rstrip("\0") if lenient else text  # as a crash leaves them
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as CSV or plain text in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | os.PathLike[str], *, lenient: bool = False) -> str:
    """Read a small text file whole, as `decode_text` gives it."""
    return decode_text(_read_bytes(path), str(path), lenient=lenient)


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    with file_access(str(path)), Path(path).open("rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} is over {MAX_TEXT_BYTES // 2**20} MiB, the limit for a table, recipe or "
            "header. Check that it is the file you meant."
        )
    return data


def parse_number(text: str) -> float:
    """A finite number with a decimal point or comma. Digit grouping is not accepted."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.replace(",", "."))):
        return value
    raise InputError(Quote(repr(text[:40])), " is not a number. Write it like 12.5 or 12,5.")


def declared_separator(line: str) -> str | None:
    """The separator named by Excel's `sep=;` line, if `line` is one."""
    match = _SEPARATOR_LINE.fullmatch(line)
    return match[1] if match else None


def split_cells(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line. A space as the separator stands for any run of blanks."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]
