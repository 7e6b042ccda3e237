"""Data, timing and tables for the benchmarks. Run each from the root, as in: python -m benchmarks.speed"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd

DATA = Path(os.environ.get("BRIMCAST_BENCHMARK_DATA") or Path(__file__).parents[2] / "shared/data")


def read(name: str) -> pd.DataFrame:
    if not (DATA / f"{name}.csv").exists():
        sys.exit(f"{DATA / name}.csv is absent. Set BRIMCAST_BENCHMARK_DATA to the folder of real series.")
    return pd.read_csv(DATA / f"{name}.csv")


def south() -> list[float]:
    return read("hydro_south").y[:190].tolist()


def seconds_each(action: Callable[[], object], seconds: float = 0.4, rounds: int = 5) -> float:
    """The median over rounds of the mean time, after one call to warm up. peers.R does the same."""
    action()
    means = []
    for _ in range(rounds):
        started, calls = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - started) < seconds:
            action()
            calls += 1
        means.append(elapsed / calls)
    return sorted(means)[rounds // 2]


def r_seconds(task: str) -> float | None:
    """None where R or the task's package is not installed."""
    if not shutil.which("Rscript"):
        return None
    run = subprocess.run(
        ["Rscript", Path(__file__).with_name("peers.R"), task, DATA], capture_output=True, text=True, check=True
    )
    last = run.stdout.split()[-1]
    return None if last == "absent" else float(last)


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
