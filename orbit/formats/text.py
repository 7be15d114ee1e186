"""The one way in which text files are opened: compressed or not, in any usual encoding, with any line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, cast

from orbit.diagnostics import InputError

MAX_BYTES = 2**29  # also after decompression
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\ufeff": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}


def read_text(path: Path) -> str:
    """The text, with its lines ended by newlines alone."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MB.")
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is not an ordinary file.")
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    text = _decoded(path, _decompressed(path, content)).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if not text.isascii():
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. A spreadsheet should be saved as CSV.")
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    return text


def is_netcdf(path: Path) -> bool:
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def read_lines(path: Path) -> list[str]:
    return read_text(path).removesuffix("\n").split("\n")


def _decompressor(path: Path, content: bytes) -> IO[bytes] | None:
    source = io.BytesIO(content)
    for magic, opener in ((b"\x1f\x8b", gzip.open), (rb"BZh\d1AY", bz2.open), (b"\xfd7zXZ", lzma.open)):
        if re.match(magic, content):
            return cast(IO[bytes], opener(source))
    if content.startswith(b"\x1f\x9d"):
        raise InputError(f"{path} is packed by the old Unix `compress`. Unpack it first with gunzip.")
    if not content.startswith(b"PK\x03\x04"):
        return None
    archive = zipfile.ZipFile(source)
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if len(names) != 1:
        raise InputError(f"{path} is an archive of {len(names)} files. Unpack it; save a spreadsheet as CSV.")
    return archive.open(names[0])


def _decompressed(path: Path, content: bytes) -> bytes:
    pieces: list[bytes] = []
    try:
        stream = _decompressor(path, content)
        if stream is None:
            return content
        while piece := stream.read(2**22):
            pieces.append(piece)
            if len(pieces) << 22 > MAX_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES >> 20} MB.")
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is cut off or damaged: {error}.") from None
    return b"".join(pieces)


def _decoded(path: Path, content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if encoding is None and start.count(0) > 0.4 * len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is cut off, or is not a text file.") from None
        return content.decode("cp1252", errors="replace")  # only names and comments can differ by code page


def number(text: str) -> float:
    """A finite number, perhaps with a Fortran exponent. Raises ValueError, for the caller to place."""
    try:
        value = float(text)
    except ValueError:
        value = float(text.lower().replace("d", "e"))
    if not math.isfinite(value) or "_" in text:
        raise ValueError(text)
    return value


def fault(path: Path, line_number: int, expected: str, found: str) -> InputError:
    return InputError(f"{path}, line {line_number}: expected {expected}, found {found.strip()[:90]!r}.")
