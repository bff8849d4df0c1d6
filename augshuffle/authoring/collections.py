"""Making a collection from a metrics file: a first one, or the successor of another."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from augshuffle import times
from augshuffle.authoring.kinds import recipe_of
from augshuffle.authoring.metrics_file import Design
from augshuffle.authoring.rotation import handover_time, remaining_schedule
from augshuffle.crypto.keys import PublicKey
from augshuffle.errors import InputError
from augshuffle.mechanisms.budgeting import Allowance, Demand, OnWarning, calibrate_budget
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.mechanisms.shares import best_order
from augshuffle.metrics import Metric
from augshuffle.task import Budget, Collection, Schedule, Task
from augshuffle.task.accounting import check_succession, spent_before

_LEAST_SHARE = 0.001


def make_collection(
    design: Design,
    name: str,
    public_key: PublicKey,
    on_warning: OnWarning,
    *,
    start: int | None = None,
    after: Collection | None = None,
) -> Collection:
    """It succeeds `after` if that has windows left. If not, it follows it with a new budget."""
    metrics = design.metrics if after is None else _carried_over(design.metrics, after)
    # A file that was edited to add a metric may well have its first start still in it.
    if start is None and (after is None or (design.start or 0) > after.window.start):
        start = design.start
    if after is None:
        start = design.window.window_at(times.now()) if start is None else start
    else:
        start = handover_time(after.window, start)
        if not after.window.has_ended(start):
            design = replace(design, metrics=metrics)
            return _successor(design, name, public_key, after, start, on_warning)
    window = replace(design.window, start=start, count=design.budget.windows)
    budget = first_budget(design)
    noise = calibrate_design(design, budget, design.budget.windows, on_warning)
    return Collection.of(name, budget, _tasks(name, metrics, noise, window, public_key))


def first_budget(design: Design) -> Budget:
    budget = design.budget
    if design.reserve is None:
        return budget
    order = best_order(budget.epsilon, budget.delta)
    return replace(budget, reserve=design.reserve, spent=0.0, order=order)


def calibrate_design(
    design: Design, budget: Budget, windows: int, on_warning: OnWarning
) -> dict[str, Privacy]:
    """For each metric, the noise with which all of them use what `budget` has free."""
    share = 1 - (budget.reserve or 0) - (budget.spent or 0)
    demands = [
        Demand(design.weights[name], recipe_of(metric.kind).is_sparse, metric.cells, design.users)
        for name, metric in design.metrics.items()
    ]
    allowance = Allowance(budget.epsilon, budget.delta, windows, budget.order, share)
    noise = calibrate_budget(allowance, demands, design.mechanism, on_warning=on_warning)
    return dict(zip(design.metrics, noise, strict=True))


def _successor(
    design: Design,
    name: str,
    public_key: PublicKey,
    old: Collection,
    start: int,
    on_warning: OnWarning,
) -> Collection:
    if design.budget != Budget(old.budget.epsilon, old.budget.delta, old.budget.windows):
        raise InputError(
            f"{old.label} has not ended, and its successor cannot change its epsilon, delta or "
            "windows.",
            "Put them back in [budget], or give a --start at or after its end for a new budget.",
        )
    if design.window.seconds != old.window.seconds:
        length = times.format_duration(old.window.seconds)
        raise InputError(
            f"{old.label} has not ended, and its successor must keep its windows of {length}.",
            "Put 'window' back, or give a --start at or after its end for a new budget.",
        )
    left = remaining_schedule(old.window, start)
    window = replace(design.window, start=left.start, count=left.count)
    spent, reserve = spent_before(old, left.start), design.reserve or 0.0
    if spent is None:
        budget, noise = old.budget, _inherited_noise(design, old)
    elif 1 - spent - reserve < _LEAST_SHARE:
        raise InputError(
            f"{spent:.1%} of the budget is spent, so a reserve of {reserve:.1%} leaves nothing.",
            "Lower 'reserve' in [budget].",
        )
    else:
        budget = replace(old.budget, spent=spent, reserve=reserve)
        noise = calibrate_design(design, budget, window.count or 1, on_warning)
    tasks = _tasks(name, design.metrics, noise, window, public_key)
    successor = Collection.of(name, budget, tasks, old.id)
    check_succession(old, successor)
    return successor


def _inherited_noise(design: Design, old: Collection) -> dict[str, Privacy]:
    """With no reserve the noise is fixed, so a new metric must take that of one that is dropped."""
    if design.reserve is not None:
        raise InputError(
            f"{old.label} was made without a reserve, and it is too late to keep one.",
            "Take 'reserve' out of [budget].",
        )
    noise = {
        name: task.privacy
        for name, task in old.tasks.items()
        if name in design.metrics and _suits(task, design.metrics[name])
    }
    dropped = [task for name, task in old.tasks.items() if name not in noise]
    for name, metric in design.metrics.items():
        if name not in noise:
            donor = next((task for task in dropped if _suits(task, metric)), None)
            if donor is None:
                raise InputError(
                    f"{old.label} kept no reserve, so it has no budget for the new metric {name}.",
                    "Drop a metric like it in exchange, or wait for the end. "
                    "Next time, set 'reserve' in [budget].",
                )
            dropped.remove(donor)
            noise[name] = donor.privacy
    return noise


def _suits(task: Task, metric: Metric) -> bool:
    return recipe_of(task.metric.kind).is_sparse == recipe_of(metric.kind).is_sparse


def _carried_over(metrics: Mapping[str, Metric], old: Collection) -> dict[str, Metric]:
    carried = dict(metrics)
    for name, metric in metrics.items():
        if name in old.tasks and (kind := old.tasks[name].metric.kind).type == metric.kind.type:
            carried[name] = replace(metric, kind=recipe_of(kind).carry_over(metric.kind, kind))
    return carried


def _tasks(
    collection: str,
    metrics: Mapping[str, Metric],
    noise: Mapping[str, Privacy],
    window: Schedule,
    public_key: PublicKey,
) -> Iterable[Task]:
    for name, metric in metrics.items():
        yield Task(
            name=f"{collection}-{name.replace('_', '-')}"[:64],
            metric=metric,
            window=window,
            privacy=noise[name],
            public_key=public_key,
        )
