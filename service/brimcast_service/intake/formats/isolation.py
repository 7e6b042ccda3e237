"""Running a reader in a process of its own, under a cap on memory and time.

Native code may abort on a damaged file, or take all memory on a crafted one, and must not take the service with it.
This file is also the program that the process runs, so it imports only the standard library.
"""

import os
import pickle
import runpy
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_MEMORY_BYTES = 3 * 1024**3
_TIMEOUT_SECONDS = 120
# Pools of threads and of memory reserve address space that they never use, and the cap counts it.
_FRUGAL_ENVIRONMENT = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}


class ReaderFailedError(Exception):
    """The reader raised, crashed, or ran out of memory or time."""


def read_isolated(module: str, *arguments: Any) -> Any:
    """What the function `read` in this folder's `module` returns for the arguments."""
    # -P keeps this folder's modules from shadowing the standard library's.
    command = [sys.executable, "-P", __file__, str(Path(__file__).with_name(f"{module}.py"))]
    try:
        finished = subprocess.run(
            command,
            input=pickle.dumps(arguments),
            env=os.environ | _FRUGAL_ENVIRONMENT,
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
            check=True,
        )
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
        raise ReaderFailedError from error
    return pickle.loads(finished.stdout)


def _cap_memory() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))


if __name__ == "__main__":
    _cap_memory()
    reader = runpy.run_path(sys.argv[1])
    pickle.dump(reader["read"](*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
