"""The decorators that compile kernels, and the disk cache behind them."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add only: full fastmath would assume away the NaN that marks a gap.
_COMMON = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
# Inner kernels allocate nothing, so they can do without reference counts.
_INNER = _COMMON | {"_nrt": False, "no_cpython_wrapper": True}

ENTRIES: list[Any] = []


@cache
def cache_folder() -> Path:
    """A folder named after all kernel sources, since numba's own key misses edits in other files."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {get_host_cpu_name()}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        # numba also compiles again after a move or a reinstall. A new folder then lets start-up say so.
        digest.update(f"{source} {source.stat().st_mtime_ns}".encode() + source.read_bytes())
    root = Path(os.environ.get("BRIMCAST_CACHE_DIR") or user_cache_path("brimcast"))
    folder = root / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        print(f"brimcast: {root} is not writable, so every start compiles. Set BRIMCAST_CACHE_DIR.", file=sys.stderr)
        folder = Path(tempfile.mkdtemp(prefix="brimcast-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def is_cache_shared() -> bool:
    """Whether other processes find the same folder. They do not find a temporary one."""
    return cache_folder().parent.name == "kernels"


def codes(count: int, first: int = 0) -> list[int]:
    """Constants to pass to kernels. Given a Python int, numba would compile the kernel anew for each value."""
    return cast(list[int], list(np.arange(first, first + count, dtype=np.int64)))


def entry(function: Function) -> Function:
    """A kernel that Python calls. Only these may allocate, and only these are cached."""
    return _cached(function, _COMMON)


def unfused_entry(function: Function) -> Function:
    """The same without fused multiply-add, so that it rounds alike on every processor."""
    return _cached(function, _COMMON | {"fastmath": False})


def _cached(function: Function, options: dict[str, Any]) -> Function:
    # numba reads the folder as it decorates, so other users of numba keep their own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        compiled = numba.njit(cache=True, _nrt=True, forceinline=False, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    ENTRIES.append(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """A loop that only other kernels call."""
    return cast(Function, numba.njit(forceinline=False, **_INNER)(function))


def inline(function: Function) -> Function:
    """A formula that is pasted into its caller, so that the caller's loop vectorises."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def reduction(function: Function) -> Function:
    """A sum that may be reordered into vector lanes."""
    options = _INNER | {"fastmath": {"contract", "reassoc"}}
    return cast(Function, numba.njit(forceinline=False, **options)(function))
