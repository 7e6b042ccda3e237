"""An earlier release, installed from this repository's history, as a peer to measure against."""

import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

ROOT = Path(__file__).parents[1]
COMMITS = {"0.1.0": "11b56a7", "0.2.0": "2626025"}


@cache
def program(name: str, release: str = "0.1.0") -> str:
    """The path of a program in the release's own environment, which is made the first time."""
    commit = COMMITS[release]
    folder = Path(os.environ.get("BRIMCAST_BENCHMARK_RELEASE", user_cache_path("brimcast"))) / f"release-{commit}"
    if not (folder / "bin/brimcast").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        packages = [f"git+{ROOT.as_uri()}@{commit}", "pandas"]
        subprocess.run([folder / "bin/pip", "install", "-q", "-c", ROOT / "constraints.txt", *packages], check=True)
    return str(folder / "bin" / name)


class Interpreter:
    """A Python process that calls functions of the benchmarks, with the release or with this checkout."""

    def __init__(self, is_release: bool) -> None:
        python = program("python") if is_release else sys.executable
        self._process = subprocess.Popen(
            [python, "-m", "benchmarks.release"], cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def __enter__(self) -> "Interpreter":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        """The function's module may use only what both releases offer."""
        pickle.dump((function.__module__, function.__name__, arguments), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def _answer_calls() -> None:
    while sys.stdin.buffer.peek(1):
        module, name, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(importlib.import_module(module), name)(*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _answer_calls()
