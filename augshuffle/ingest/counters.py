"""What the server counts. No label comes from a request."""

from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from augshuffle.ingest.problems import Problem
from augshuffle.task import Task

_PREFIX = "augshuffle_ingest_"
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Counters:
    def __init__(self, tasks: Iterable[Task]) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        reports = Counter(
            f"{_PREFIX}reports", "Reports acknowledged, resends too.", ["task"], registry=registry
        )
        requests = Counter(
            f"{_PREFIX}requests", "Uploads, by how they ended.", ["outcome"], registry=registry
        )
        self.reports = {task.id: reports.labels(task.label) for task in tasks}
        self.accepted = requests.labels("accepted")
        self.refused = {problem: requests.labels(problem.label) for problem in Problem}
        self.request_seconds = Histogram(
            f"{_PREFIX}request_seconds",
            "From an upload's headers to its acknowledgement.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.write_seconds = Histogram(
            f"{_PREFIX}write_seconds",
            "The write and sync of one group of uploads.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.held_bytes = Gauge(
            f"{_PREFIX}held_bytes", "What uploads in progress hold.", registry=registry
        )
