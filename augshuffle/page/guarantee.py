"""What the results on a page cost in privacy, for one report and for all of a person's."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from augshuffle.answers import StoredTask
from augshuffle.mechanisms.composition import Guarantee, compose_all
from augshuffle.page.history import History


class Lifetime(NamedTuple):
    """Of a collection, or of a task that ends: what it will have cost after its last window."""

    name: str
    metrics: int
    """Only those on the page, since a result does not name its collection's other metrics."""
    windows: int
    total: Guarantee


class Guarantees(NamedTuple):
    one_report: Guarantee
    """The weakest on the page."""
    shown: Guarantee
    """For someone who sent one report to each task in each of its windows on the page."""
    releases: int
    lifetimes: list[Lifetime]


def guarantees(histories: Sequence[History]) -> Guarantees:
    windows = Counter(window.task for history in histories for window in history.windows)
    lifetimes = _lifetimes(list(windows))
    weakest = Guarantee(*map(max, zip(*(task.guarantee for task in windows), strict=True)))
    # At a lifetime's δ, the two ε can be compared.
    delta = max((each.total.delta for each in lifetimes), default=None)
    return Guarantees(weakest, _total(windows, delta), windows.total(), lifetimes)


def collection_name(task: StoredTask) -> str | None:
    """A collection's tasks are named <collection>-<metric>."""
    if task.whole is None or task.whole.collection is None:
        return None
    return task.name.removesuffix("-" + task.metric_name.replace("_", "-"))


def _lifetimes(tasks: Sequence[StoredTask]) -> list[Lifetime]:
    budgets: dict[bytes, dict[StoredTask, int]] = defaultdict(dict)
    for task in tasks:
        if task.whole is not None and task.whole.window.count is not None:
            budgets[task.whole.collection or task.whole.id][task] = task.whole.window.count
    lifetimes = []
    for windows in budgets.values():
        task, count = next(iter(windows.items()))
        name = collection_name(task) or task.name
        lifetimes.append(Lifetime(name, len(windows), count, _total(windows, None)))
    return lifetimes


def _total(windows: Mapping[StoredTask, int], delta: float | None) -> Guarantee:
    """The first release's results do not state their exact noise, so theirs is a plain sum."""
    exact = [(task.whole.privacy, count) for task, count in windows.items() if task.whole]
    epsilon, delta = compose_all(exact, delta) if exact else (0.0, 0.0)
    for task, count in windows.items():
        if task.whole is None:
            epsilon += count * task.guarantee.epsilon
            delta += count * task.guarantee.delta
    return Guarantee(epsilon, min(delta, 1.0))
