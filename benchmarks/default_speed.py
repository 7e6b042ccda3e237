"""The speed of `auto`, beside release 0.1.0 and statsforecast's AutoETS, which must be installed."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from statsforecast.models import AutoETS

from benchmarks import release
from benchmarks.accuracy import peer
from benchmarks.common import print_table, seconds_each
from benchmarks.tasks import reservoirs
from tests.support.processes import BRIMCAST, Deployment

Timer = Callable[[], float]


def compare(name: str, ours: Timer, peer_name: str, theirs: Timer, rounds: int) -> list[str]:
    """The two take turns, so that a busy neighbour slows both alike."""
    pairs = [(ours(), theirs()) for _ in range(rounds)]
    ratios = [their_seconds / our_seconds for our_seconds, their_seconds in pairs]
    our_time, their_time = (show_time(statistics.median(column)) for column in zip(*pairs, strict=True))
    spread = f"{statistics.median(ratios):.3g} ({min(ratios):.3g} to {max(ratios):.3g})"
    return [name, our_time, f"{peer_name}, {their_time}", spread]


def show_time(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def command_seconds(program: str) -> float:
    started = time.perf_counter()
    subprocess.run([program, "forecast", release.ROOT / "examples/reservoir.csv"], check=True, capture_output=True)
    return time.perf_counter() - started


def first_start_seconds(program: str) -> float:
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), program=program) as deployment:
        started = time.perf_counter()
        deployment.serve(cache_dir=Path(folder, "empty"))
        return time.perf_counter() - started


def rows() -> Iterator[list[str]]:
    with release.Interpreter(is_release=False) as ours, release.Interpreter(is_release=True) as theirs:
        for horizon in (6, 12):
            name = f"Fit 200 monthly readings and forecast {horizon}"
            our_timer, their_timer = (
                partial(each.call, reservoirs.forecast_seconds, horizon) for each in (ours, theirs)
            )
            yield compare(name, our_timer, "Release 0.1.0", their_timer, 15)
            ets = partial(peer, AutoETS(12), reservoirs.monthly_series(200), horizon)
            yield compare("", our_timer, "AutoETS", partial(seconds_each, ets, rounds=1), 15)
        our_timer = partial(ours.call, reservoirs.replicate_seconds, 500)
        their_timer = partial(theirs.call, reservoirs.replicate_seconds, 40)
        yield compare("A bootstrap replicate, 150 readings", our_timer, "Release 0.1.0", their_timer, 7)
        for name, call in (
            ("For comparison, a βARMA(1,1) fit", (reservoirs.barma_fit_seconds,)),
            ("A βARMA(1,1) replicate", (reservoirs.replicate_seconds, 5000, {"type": "barma", "ar": 1, "ma": 1})),
        ):
            yield compare(name, partial(ours.call, *call), "Release 0.1.0", partial(theirs.call, *call), 15)
    for name, timer, rounds in (
        ("`brimcast forecast FILE`", command_seconds, 9),
        ("First start", first_start_seconds, 1),
    ):
        yield compare(
            name, partial(timer, BRIMCAST), "Release 0.1.0", partial(timer, release.program("brimcast")), rounds
        )


if __name__ == "__main__":
    print_table("The default model", ["Task", "Time", "Peer", "Times faster"], rows())
