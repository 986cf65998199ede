"""From a file's bytes to its text."""

import codecs
import sys
from contextlib import nullcontext
from pathlib import Path

MAX_BYTES = 32_000_000  # each cell becomes a Python string, at many times its size in the file
MAX_LINES = 1_000_000  # about what a spreadsheet holds, and each row costs memory however short

BYTE_ORDER_MARKS = {  # UTF-32's begins as UTF-16's does, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1\x15": "a Parquet file",
    b"\x89HDF": "an HDF5 or netCDF file",
    b"%PDF-": "a PDF document",
}


def read_text(path: Path, encoding: str | None) -> tuple[str, bool]:
    """The text, with every line ending in a newline, and whether its encoding is a guess."""
    content = _read_bytes(path)
    for signature, kind in SIGNATURES.items():
        if content.startswith(signature):
            raise ValueError(f"it is {kind}, not text; save or unpack the table as CSV")
    text, guessed = _decode(content, encoding or _marked_encoding(content))
    if "\0" in text:
        raise ValueError("it holds binary data, not text; save the table as CSV")
    # A copy that a program saved again can have two byte-order marks, and DOS ended with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise ValueError("it is empty; export the table again")
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"it is past the limit of {MAX_LINES:,} lines; use fewer rows")
    return text, guessed


def _read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise ValueError("it is a folder; name a CSV file in it")
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"it cannot be read ({error.strerror}); check the path") from None
    if len(content) > MAX_BYTES:
        raise ValueError(f"it is past the limit of {MAX_BYTES // 10**6} MB; use fewer rows")
    return content


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero that pads each digit.
    even, odd = content[::2].count(0), content[1::2].count(0)
    if abs(even - odd) > len(content) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    try:
        return content.decode(encoding or "utf-8"), False
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try one such as cp1250") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"it is not {encoding} throughout ({error}); save it again") from None
    # Code pages agree on digits and separators, so a wrong guess can garble only the names.
    return content.decode("cp1252", errors="replace"), True
