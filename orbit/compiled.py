"""Compilation with Numba, and a cache that is never stale.

Numba checks only the file that defines a cached function, and so misses an edited callee or constant.
Here each module's kernels are cached in a folder named by the hash of that module and of every module
of ours that it imports, directly or not.

There is no fast-math: a vectorised loop gives the same bits as its scalar remainder, so no result
depends on where an array begins.
"""

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).resolve().parent.parent
_OUR_IMPORT = re.compile(rb"^from ((?:orbit|gpssim)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return _cached(function)


def loop(function: Function) -> Function:
    """A kernel that allocates nothing. It skips reference counting, which can cost more than the arithmetic."""
    return _cached(function, _nrt=False)


def inline(function: Function) -> Function:
    """Mark a small function, which allocates nothing, for inlining into the kernels that call it."""
    return cast(Function, numba.njit(function, forceinline=True, _nrt=False, **_OPTIONS))


def expanded(function: Function) -> Function:
    """Paste a function into its caller before compiling, so that what it calls is optimised one time fewer."""
    return cast(Function, numba.njit(function, inline="always", _nrt=False, **_OPTIONS))


def _cached(function: Function, **options: Any) -> Function:
    root = _cache_root()
    if root is None:
        return cast(Function, numba.njit(function, **_OPTIONS, **options))
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / source_key(function.__module__))
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS, **options))
    finally:
        numba.config.CACHE_DIR = users_setting


@functools.cache
def _cache_root() -> Path | None:
    """The first of the usual places that can be written; without one, every process compiles."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for named in (os.environ.get("GPSSIM_CACHE"), os.environ.get("NUMBA_CACHE_DIR"), f"{user_cache}/gpssim"):
        if named and _is_writable(Path(named)):
            return Path(named)
    scratch = Path(tempfile.gettempdir()) / f"gpssim-cache-{os.getuid()}"
    # Anyone can make a folder there, and the cache holds code: trust only our own.
    return scratch if _is_writable(scratch) and scratch.lstat().st_uid == os.getuid() else None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def source_key(module: str) -> str:
    """A hash of all our source that a module's kernels can reach."""
    reached, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += _source_and_imports(name)[1]
    digest = hashlib.sha256(numba.__version__.encode())
    for name in sorted(reached):
        digest.update(_source_and_imports(name)[0])
    return digest.hexdigest()[:16]


@functools.cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    path = _SOURCE_ROOT / f"{module.replace('.', '/')}.py"
    source = path.read_bytes() if path.is_file() else b""
    imports = []
    for origin, names in _OUR_IMPORT.findall(source):
        imports += [origin, *(origin + b"." + name for name in re.findall(rb"\w+", names))]
    return source, [name.decode() for name in imports]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, the first time that a kernel of ours is not found in the cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith(("orbit.", "gpssim.")):
            self.announced = True
            kept = "this happens once" if _cache_root() else "set GPSSIM_CACHE to a writable folder to keep them"
            logging.getLogger("orbit").info("Compiling the numerical kernels (up to a minute; %s).", kept)

    def on_end(self, compilation: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Announcer())
