"""What an unfinished run or study has done, in a file that survives a kill at any instant.

HDF5 does not, so each result is also appended here, behind its length and a checksum. The journal counts up to its
last whole record. The first record says what the work is, so that other work never goes on from it.
"""

import fcntl
import importlib.metadata
import json
import struct
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpssim.block import Block, as_bytes, as_text, pack, unpack
from orbit.diagnostics import InputError, RunError
from orbit.numerics.arrays import Array

Identity = Mapping[str, Any]  # every setting and input hash that the result depends on, by name

_FRAME = struct.Struct("<8sQQQ")  # the mark, the length, the checksum, and the steps or cases done with this record
_MARK = b"gpssimJ1"
_LOCK_WAIT_S = 20.0


class SafePoint(NamedTuple):
    done: int = 0
    offset: int = 0


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.resume")


def _checksum(record: Array, done: int) -> int:
    """Enough to tell pages that never reached the disk, and as fast as the memory."""
    return (int(record.view(np.uint64).sum()) + len(record) + done) % 2**64


def _records(path: Path) -> Iterator[tuple[Array, SafePoint]]:
    size = path.stat().st_size
    with path.open("rb") as file:
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            mark, length, checksum, done = _FRAME.unpack(frame)
            if mark != _MARK or length % 8 or length > size - file.tell():
                return
            record = np.frombuffer(file.read(length), np.uint8)
            if _checksum(record, done) != checksum:
                return
            yield record, SafePoint(done, file.tell())


def results(path: Path, count: int) -> Iterator[Block]:
    """All the results, which must come to `count` steps or cases."""
    point = SafePoint()
    for record, point in _records(path):
        if point.done:
            yield unpack(record)
    if point.done != count:
        raise RunError(f"{path} was damaged during the run. Run again with --resume, to go on from its whole part.")


def require_same(then: Identity, now: Identity, what: Path) -> None:
    now = json.loads(json.dumps(now, default=str))
    changes = [
        f"the file {key} has changed"
        if key.startswith("/")
        else f"{key} was {then.get(key)!r}, and is now {now.get(key)!r}"
        for key in sorted(then.keys() | now.keys(), key=lambda key: (key.startswith("/"), key))
        if then.get(key) != now.get(key)
    ]
    if changes:
        raise InputError(
            f"{what} comes from other input: {'; '.join(changes[:3])[:600]}. "
            "Restore that, or choose another output, or start again with --overwrite."
        )


def _with_version(identity: Identity) -> Identity:
    return {**identity, "the version of gpssim": importlib.metadata.version("gpssim")}


def safe_point(path: Path, identity: Identity) -> SafePoint:
    """How far this same work has come."""
    then: Identity = {}
    last = SafePoint()
    for record, last in _records(path) if path.is_file() else ():
        if not last.done:
            then = json.loads(as_text(unpack(record)["identity"]))
    if not last.done:
        return SafePoint()
    require_same(then, _with_version(identity), path)
    return last


def discard_if_empty(path: Path) -> None:
    if path.is_file() and not any(point.done for _, point in _records(path)):
        path.unlink()


class Journal:
    def __init__(self, path: Path, identity: Identity, start: SafePoint) -> None:
        self._file, self.done = path.open("ab"), start.done
        self._wait_for_lock(path)
        if path.stat().st_size > start.offset:  # ext4 flushes a truncated file when it is closed
            self._file.truncate(start.offset)
        if not start.done:
            self.append({"identity": as_bytes(json.dumps(_with_version(identity), default=str))}, 0)

    def _wait_for_lock(self, path: Path) -> None:
        """The navigator of a killed job may outlive its master for a moment."""
        deadline = time.monotonic() + _LOCK_WAIT_S
        while True:
            try:
                return fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(f"Another job is writing {path}. Wait, or end it.") from None
                time.sleep(0.1)
            except OSError:  # no locks here, of which the master has warned
                return None

    def append(self, result: Block, count: int) -> Block:
        """Returns the result with contiguous columns."""
        record, self.done = pack(result), self.done + count
        self._file.write(_FRAME.pack(_MARK, len(record), _checksum(record, self.done), self.done))
        self._file.write(record.data)
        self._file.flush()
        return unpack(record)

    def close(self) -> None:
        self._file.close()
