"""Prometheus metrics. Requests are counted by this server, and jobs by the database."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from brimcast_service.store.backend import Backend
from brimcast_service.store.deliveries import undelivered_count
from brimcast_service.store.outages import UNAVAILABLE

_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class _QueueCollector(Collector):
    """Reads the state of the queue from the database at each scrape."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        try:
            state = self._backend.jobs.state()
        except UNAVAILABLE:
            state = None
        is_full = self._backend.database.is_full
        is_up = state is not None and not is_full
        yield GaugeMetricFamily("brimcast_database_up", "Whether the database answers and has room.", value=is_up)
        yield GaugeMetricFamily("brimcast_database_full", "Whether the database has no room.", value=is_full)
        if state is None:
            return
        yield GaugeMetricFamily(
            "brimcast_queue_oldest_age_seconds",
            "The longest that an unfinished job has been without a worker.",
            value=state.oldest_queued_seconds,
        )
        yield from _queue_metrics("jobs", state.jobs, state.counters)
        yield from _queue_metrics("chunks", state.chunks, state.counters)


class _WebhookCollector(Collector):
    def __init__(self, backend: Backend, types: list[str]) -> None:
        self._backend = backend
        self._types = types

    def collect(self) -> Iterator[Metric]:
        with suppress(*UNAVAILABLE), self._backend.database.read() as connection:
            count = undelivered_count(connection, self._types)
            yield GaugeMetricFamily("brimcast_webhook_backlog", "Events that wait to be delivered.", value=count)


def _queue_metrics(name: str, unfinished: dict[str, int], counters: dict[str, int]) -> Iterator[Metric]:
    """For jobs or for chunks: how many are unfinished, and how many have ended."""
    depth = GaugeMetricFamily(f"brimcast_queue_{name}", f"Unfinished {name}, by status.", labels=["status"])
    for status, count in unfinished.items():
        depth.add_metric([status], count)
    yield depth

    ended = CounterMetricFamily(f"brimcast_{name}", f"The {name} that have ended, by outcome.", labels=["outcome"])
    for counter, total in counters.items():
        if counter.startswith(name):
            ended.add_metric([counter.removeprefix(f"{name}_")], total)
    yield ended


class _FamilyCollector(Collector):
    """The usual process metrics, summed over a supervisor and its children. The start time is the supervisor's."""

    def __init__(self) -> None:
        self._supervisor = os.getpid()

    def _collect(self, pid: int) -> Iterable[Metric]:
        return ProcessCollector(pid=lambda: pid, registry=None).collect()

    def _children(self) -> Iterator[int]:
        for status in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                # After the command's name come the state and the parent.
                if int(status.read_bytes().rpartition(b")")[2].split()[1]) == self._supervisor:
                    yield int(status.parent.name)

    def collect(self) -> Iterator[Metric]:
        totals = {metric.name: metric for metric in self._collect(self._supervisor)}
        for child in self._children():
            for metric in self._collect(child):
                if metric.name in totals and metric.name != "process_start_time_seconds":
                    samples = totals[metric.name].samples
                    samples[0] = samples[0]._replace(value=samples[0].value + metric.samples[0].value)
        yield from totals.values()


class Metrics:
    """The registry that /metrics shows, with the request metrics that the middleware updates.

    A server with several processes makes this before it forks, and they count in files that any of them can add up.
    """

    def __init__(self, backend: Backend, webhook_types: list[str]) -> None:
        self.registry = CollectorRegistry()
        is_shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
        own_registry = None if is_shared else self.registry
        self.requests = Counter(
            "brimcast_http_requests", "Requests answered.", ["method", "route", "status"], registry=own_registry
        )
        self.latency = Histogram(
            "brimcast_http_request_duration_seconds",
            "Time to answer.",
            ["method", "route"],
            buckets=_BUCKETS,
            registry=own_registry,
        )
        if is_shared:
            MultiProcessCollector(self.registry)
            self.registry.register(_FamilyCollector())
        else:
            ProcessCollector(registry=self.registry)
        self.registry.register(_QueueCollector(backend))
        if webhook_types:
            self.registry.register(_WebhookCollector(backend, webhook_types))
