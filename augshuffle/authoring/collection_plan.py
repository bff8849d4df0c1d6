"""What a metrics file would cost and deliver, before any key is made."""

from dataclasses import dataclass
from typing import Any

from augshuffle.authoring.collections import calibrate_design, first_budget
from augshuffle.authoring.metrics_file import Design
from augshuffle.decoding import Figure, Subject, decoder_for
from augshuffle.mechanisms.composition import Guarantee, compose_all
from augshuffle.mechanisms.cost import check_cells_cost
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.task import Budget

_DAY, _WEEK = 86_400, 604_800


@dataclass(frozen=True)
class MetricPlan:
    subject: Subject[Any]
    privacy: Privacy
    in_a_window: list[Figure]
    in_a_week: list[Figure]
    dummies: float
    """In one window."""
    daily_bytes_to_shuffler: int
    daily_bytes_to_collector: int


@dataclass(frozen=True)
class CollectionPlan:
    budget: Budget
    total: Guarantee
    windows_in_a_week: int
    """At least 1, and at most all of them."""
    metrics: dict[str, MetricPlan]
    warnings: list[str]


def plan_collection(
    design: Design, users: int, ciphertext_bytes: int, max_dummies: float
) -> CollectionPlan:
    budget, seconds = first_budget(design), design.window.seconds
    warnings: list[str] = []
    noise = calibrate_design(design, budget, budget.windows, warnings.append)
    check_cells_cost(
        {name: (noise[name], m.cells) for name, m in design.metrics.items()}, max_dummies
    )
    week = max(1, min(budget.windows, _WEEK // seconds))
    daily_bytes = ciphertext_bytes * _DAY / seconds
    plans = {}
    for name, metric in design.metrics.items():
        subject = Subject(metric.kind, metric.kind.cells, metric.groups, users, metric.unit)
        privacy, decoder = noise[name], decoder_for(metric.kind)
        plans[name] = MetricPlan(
            subject,
            privacy,
            decoder.outlook(subject, privacy),
            decoder.outlook(subject, privacy, week),
            privacy.dummies.mean * metric.cells,
            round(users * daily_bytes),
            round(privacy.expected_batch_size(users, metric.cells) * daily_bytes),
        )
    total = compose_all([(privacy, budget.windows) for privacy in noise.values()], budget.delta)
    return CollectionPlan(budget, total, week, plans, warnings)
