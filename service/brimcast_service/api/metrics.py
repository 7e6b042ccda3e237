"""Prometheus metrics. Requests are counted by this process, and jobs by the database."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from brimcast_service.store.backend import Backend
from brimcast_service.store.database import UNAVAILABLE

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
        yield GaugeMetricFamily("brimcast_database_up", "Whether the database answers.", value=state is not None)
        if state is None:
            return
        yield GaugeMetricFamily(
            "brimcast_queue_oldest_age_seconds",
            "How long the oldest queued job has waited.",
            value=state.oldest_queued_seconds,
        )
        yield from _queue_metrics("jobs", state.jobs, state.counters)
        yield from _queue_metrics("chunks", state.chunks, state.counters)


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


class Metrics:
    """The registry that /metrics shows, with the request metrics that the middleware updates."""

    def __init__(self, backend: Backend) -> None:
        self.registry = CollectorRegistry()
        self.requests = Counter(
            "brimcast_http_requests", "Requests answered.", ["method", "route", "status"], registry=self.registry
        )
        self.latency = Histogram(
            "brimcast_http_request_duration_seconds",
            "Time to answer.",
            ["method", "route"],
            buckets=_BUCKETS,
            registry=self.registry,
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(_QueueCollector(backend))
