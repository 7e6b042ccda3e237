"""Time and peak memory as series and jobs grow. Each measurement has a fresh process. Linux only."""

import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import brimcast
from benchmarks.common import print_table, south
from tests.support.processes import Deployment, Server

MODEL = {"type": "barma", "ar": 1, "ma": 1}
TRUTH = {"intercept": 0.2, "ar1": 0.6, "ma1": 0.3, "precision": 80}


def peak_megabytes(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def server_megabytes(server: Server) -> tuple[float, float]:
    """The peak of the busiest process, and that with the private memory of the others."""
    *others, busiest = sorted(server.family(), key=lambda process: peak_megabytes(process.pid))
    peak = peak_megabytes(busiest.pid)
    return peak, peak + sum(process.memory_full_info().uss for process in others) / 2**20


def series_rows(deployment: Deployment) -> Iterator[list[str]]:
    for model in (MODEL, {"type": "auto"}):
        for length in (10_000, 100_000, 1_000_000):
            values = brimcast.simulate(brimcast.Barma(**MODEL), TRUTH, length).values[0].round(6).tolist()
            server = deployment.serve()
            server.ok("/v1/forecasts", {"series": {"values": values[:200]}, "model": model, "horizon": 12})
            request = server.http.build_request(
                "POST", "/v1/forecasts", json={"series": {"values": values}, "model": model, "horizon": 12}
            )
            started = time.perf_counter()
            server.http.send(request).raise_for_status()
            seconds = time.perf_counter() - started
            peak, total = server_megabytes(server)
            server.kill()
            yield [model["type"], f"{length:,}", f"{seconds:.3f} s", f"{peak:.0f} MB", f"{total:.0f} MB"]


def job_rows(deployment: Deployment) -> Iterator[list[str]]:
    deployment.start_redis()
    server, series = deployment.serve(), {"values": south()}
    jobs = {
        f"Bootstrap, {count:,} replicates": {"kind": "portmanteau", "model": MODEL, "replications": count}
        for count in (1000, 200_000)
    }
    jobs["EIC search, p, q ≤ 4"] = {"kind": "selection", "max_ar": 4, "max_ma": 4}
    jobs["Forecasts of 500 series"] = {"kind": "forecast", "series": [series] * 500, "horizon": 12}
    for name, body in jobs.items():
        (worker,) = deployment.workers()
        server.result({"series": series} | body, 600)
        yield [name, f"{peak_megabytes(worker.children()[0].pid):.0f} MB", f"{peak_megabytes(worker.popen.pid):.0f} MB"]
        worker.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Deployment(Path(scratch)) as processes:
        print_table(
            "POST /v1/forecasts",
            ["Model", "Readings", "Time", "Busiest process", "Whole server"],
            series_rows(processes),
        )
        print_table("A worker's peak", ["Job", "Child", "Parent (mostly shared)"], job_rows(processes))
