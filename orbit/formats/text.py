"""The one way in which text files are opened: compressed or not, in any usual encoding, with any line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import os
import re
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, cast

import ncompress

from orbit.diagnostics import InputError, warn

MAX_BYTES = 2**29  # also after decompression
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\ufeff": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")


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
    if "\0" in text:  # a logger that lost power leaves them before its next line. Elsewhere they are damage.
        text = re.sub(r"^\0+", "", text, flags=re.MULTILINE)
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
    if not content.startswith(b"PK\x03\x04"):
        return None
    archive = zipfile.ZipFile(source)
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if len(names) != 1:
        raise InputError(f"{path} is an archive of {len(names)} files. Unpack it; save a spreadsheet as CSV.")
    return archive.open(names[0])


class _Unpacked(io.BytesIO):
    """What a file unpacks to, up to the limit on size."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path

    def write(self, piece: Any) -> int:
        if self.tell() + len(piece) > MAX_BYTES:
            raise InputError(f"{self._path} unpacks to more than the limit of {MAX_BYTES >> 20} MB.")
        return super().write(piece)


def _decompressed(path: Path, content: bytes) -> bytes:
    """Return a file's content, unpacked if it is packed."""
    unpacked = _Unpacked(path)
    try:
        if content.startswith(b"\x1f\x9d"):  # the old Unix `compress`
            ncompress.decompress(io.BytesIO(content), unpacked)
        elif stream := _decompressor(path, content):
            shutil.copyfileobj(stream, unpacked, 2**22)
        else:
            return content
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is cut off or damaged: {error}.") from None
    return unpacked.getvalue()


def _decoded(path: Path, content: bytes) -> str:
    """Return the text, in the encoding that its start shows, or else in UTF-8."""
    encoding = _wide_encoding(content)
    if encoding is not None:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{path} is cut off, or is not a text file.") from None
    if _is_binary(content):
        raise InputError(f"{path} is not a text file. A spreadsheet should be saved as CSV.")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return _decoded_line_by_line(path, content)


def _wide_encoding(content: bytes) -> str | None:
    """Return UTF-16 or UTF-32, if a mark says so or every other byte is zero."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:400]
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if abs(odd_zeros - even_zeros) <= 0.4 * len(start):
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def _is_binary(content: bytes) -> bool:
    """Whether the start has control characters throughout, as opposed to text with a damaged spot."""
    start = content[:4096]
    if start.startswith(b"\xd0\xcf\x11\xe0"):  # Excel's old format
        return True
    return b"\0" in start and len(_CONTROL_CHARACTER.findall(start.decode("latin-1"))) > 0.03 * len(start)


def _decoded_line_by_line(path: Path, content: bytes) -> str:
    """Decode the lines that are not UTF-8 as Western European, and say so: nothing in a file tells its code page."""
    lines = []
    guessed = []
    for line_number, line in enumerate(content.splitlines(keepends=True), 1):
        try:
            lines.append(line.decode("utf-8"))
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", errors="replace"))
            guessed.append(line_number)
    others = f" and {len(guessed) - 1:,} more are" if len(guessed) > 1 else " is"
    warn(
        f"{path}, line {guessed[0]}{others} not valid UTF-8, and read as Windows-1252: "
        f"{lines[guessed[0] - 1].strip()[:60]!r}. If that is wrong, save the file as UTF-8."
    )
    return "".join(lines)


def number(text: str) -> float:
    """A finite number, perhaps with a Fortran exponent. Raises ValueError, for the caller to place."""
    try:
        value = float(text)
    except ValueError:
        value = float(text.lower().replace("d", "e"))
    if not math.isfinite(value) or "_" in text:
        raise ValueError(text)
    return value
