"""`brimcast demo`: a simulated fleet to look at."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from brimcast_service.schemas.jobs import Job
    from brimcast_service.store.backend import Backend

_POLL_SECONDS = 0.2


def demo(
    remove: Annotated[bool, typer.Option("--remove", help="Delete the simulated assets instead.")] = False,
) -> None:
    """Fill the database with simulated lakes, wind farms, solar farms and portfolios, and their past forecasts."""
    from brimcast_service.cli.terminal import note
    from brimcast_service.jobs import demo as demo_job
    from brimcast_service.operations.assets import simulated
    from brimcast_service.serving import startup
    from brimcast_service.settings import Settings

    backend = startup.open_backend(Settings(log_level="warning"))
    if remove:
        count = sum(demo_job.remove(backend, key) for key in simulated.KEYS)
        print(f"Removed {count} simulated assets from {backend.database}.")
        return
    job = _run_job(backend)
    outcomes = list(backend.jobs.all_outcomes(job.id))
    for outcome in outcomes:
        if outcome.error is not None:
            note(f"Warning for {outcome.id}: {outcome.error.message}")
    if job.status != "succeeded":
        note(f"Error: {job.error.message}" if job.error else f"Error: The demo's job was {job.status}.")
        raise typer.Exit(1)
    count = sum(outcome.error is None for outcome in outcomes)
    print(f"{backend.database} has {count} simulated assets, under the tag {simulated.TAG!r}.")
    print("`brimcast serve` shows them at http://127.0.0.1:8000, and `brimcast demo --remove` deletes them.")


def _run_job(backend: "Backend") -> "Job":
    """Submit the demo's job, and work on it until it ends. A server's workers may share it."""
    from brimcast_service.cli.terminal import compile_kernels, progress_bar
    from brimcast_service.jobs.demo import DemoKind
    from brimcast_service.jobs.worker import run_next_chunk
    from brimcast_service.schemas.jobs import UNFINISHED, DemoJob

    compile_kernels()
    plan = DemoKind().split(backend, DemoJob(kind="demo"))
    with backend.database.write() as connection:
        job = backend.queue.submit(connection, "demo", *plan)
    with progress_bar("Simulating") as progress:
        while job.status in UNFINISHED:
            if not run_next_chunk(backend, job.id):
                backend.queue.release_lapsed()
                time.sleep(_POLL_SECONDS)
            job = backend.jobs.get(job.id)
            progress(job.progress.done, job.progress.total)
    return job
