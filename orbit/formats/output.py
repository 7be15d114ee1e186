"""Output files: never overwritten unasked, never written by two jobs, and named only when whole."""

import fcntl
import itertools
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from orbit.diagnostics import InputError, RunError, warn


class OutputTaken(InputError):
    """The name belongs to an existing file or to a running job."""


class WriteFailed(RunError):
    """The disk's fault, not the work's."""


class Output:
    """A claim on a file's name. Write to `partial`, then `publish`; always `release`."""

    def __init__(self, path: Path, overwrite: bool = False, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
        if any(_is_same_file(path, Path(other)) for other in inputs):
            raise _is_an_input(path)
        if path.is_dir() or not path.name:
            raise OutputTaken(f"{path} is a folder; name a file to write.")
        if path.exists() and not path.is_file():
            raise OutputTaken(f"{path} is not an ordinary file; name a file to write.")
        self.path = path
        self.partial = path.with_name(f"{path.name}.partial")
        self._lock_path = path.with_name(f"{path.name}.lock")
        self._lock: int | None = self._take_lock()
        if path.exists() and not overwrite:
            self.release()
            raise OutputTaken(f"{path} exists. Choose another name, or pass --overwrite to replace it.")
        _held.append(self)

    @classmethod
    def first_free(cls, stem: str, suffix: str, is_spoken_for: Callable[[Path], bool]) -> "Output":
        """Claim `stem.nc` in the working folder, or else `stem-2.nc`, and so on."""
        names = (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in itertools.count(1))
        while True:
            with suppress(OutputTaken):
                return cls(next(itertools.filterfalse(is_spoken_for, names)))

    def _take_lock(self) -> int:
        """The system drops the lock when its holder dies, so a killed job blocks nobody."""
        while True:
            try:
                lock = os.open(self._lock_path, os.O_CREAT | os.O_RDWR, 0o666)
            except OSError as error:
                folder = self.path.absolute().parent
                reason = "it does not exist" if not folder.is_dir() else f"it cannot be written ({error.strerror})"
                raise InputError(f"Cannot write {self.path.name} in the folder {folder}: {reason}.") from None
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(lock)
                raise OutputTaken(f"Another job is writing {self.path}. Wait, or choose another name.") from None
            except OSError:
                warn(f"This file system has no locks: see to it that no other job writes {self.path}.")
            if os.fstat(lock).st_nlink:  # otherwise its last holder removed it while we waited
                return lock
            os.close(lock)

    def publish(self) -> None:
        self.partial.replace(self.path)

    def release(self) -> None:
        if self._lock is not None:
            self.partial.unlink(missing_ok=True)
            self._lock_path.unlink(missing_ok=True)
            os.close(self._lock)
            self._lock = None
        if self in _held:
            _held.remove(self)


_held: list[Output] = []


def _is_same_file(path: Path, other: Path) -> bool:
    return path.exists() and other.exists() and path.samefile(other)


def _is_an_input(path: Path) -> InputError:
    return InputError(f"{path} is an input of this command. Choose another name for the output.")


def require_not_output(path: Path) -> None:
    if any(_is_same_file(path, output.path) for output in _held):
        raise _is_an_input(path)


@contextmanager
def claimed(
    path: str | os.PathLike[str], overwrite: bool, inputs: Iterable[str | os.PathLike[str]] = ()
) -> Iterator[Path]:
    """Yield the path to write to. It takes the final name if the block ends well."""
    output = Output(Path(path), overwrite, inputs)
    try:
        yield output.partial
        output.publish()
    except OSError as error:
        raise write_failure(output.path, error) from None
    finally:
        output.release()


def format_of(path: str | os.PathLike[str], extensions: Sequence[str]) -> str:
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in extensions:
        raise InputError(f"{path}: the output's name should end in .{' or .'.join(extensions)}.")
    return extension


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)


def write_failure(path: Path, error: Exception) -> WriteFailed:
    """HDF5 does not say why a write failed, so look at the disk."""
    folder = path.absolute().parent
    full = folder.is_dir() and shutil.disk_usage(folder).free < 2**20
    reason = "the disk is full" if full else getattr(error, "strerror", None)
    reason = reason or f"{error} (is a quota full, or the size of files limited?)"
    return WriteFailed(f"Cannot write {path}: {reason}.")
