"""Tasks and collections, in words and as facts for scripts."""

import math
from typing import Any

from augshuffle import times
from augshuffle.authoring.kinds import recipe_of
from augshuffle.cli import output
from augshuffle.cli.output import say
from augshuffle.mechanisms.composition import Guarantee
from augshuffle.metrics import Metric
from augshuffle.storage import Location
from augshuffle.task import Budget, Collection, Task
from augshuffle.task.accounting import Total
from augshuffle.task.folder import KEY_FILE, public_file
from augshuffle.task.weaknesses import weaknesses
from augshuffle.text import count, rounded_up
from augshuffle.times import format_duration, format_time


def facts(given: Task | Collection) -> dict[str, Any]:
    budget = given.budget
    shared = {
        "expected_dummies": given.expected_dummies,
        "budget": None if budget is None else budget.fields(),
        "start": given.window.start,
        "end": given.window.end,
        "succeeds": None if given.succeeds is None else given.succeeds.hex(),
        "warnings": weaknesses(given),
    }
    if isinstance(given, Task):
        return _task_facts(given) | shared
    tasks = {name: _task_facts(task) for name, task in given.tasks.items()}
    return {"collection": given.label, "collection_id": given.id.hex(), **shared, "tasks": tasks}


def file_facts(folder: Location, made: Task | Collection) -> dict[str, str]:
    return {"task_file": str(public_file(folder, made)), "key_file": str(folder / KEY_FILE)}


def total_facts(total: Total | None) -> dict[str, Any] | None:
    if total is None:
        return None
    composed = None if total.composed is None else total.composed._asdict()
    return {"budgets": total.budgets, "summed": total.summed._asdict(), "composed": composed}


def titled(given: Task | Collection) -> str:
    return f"{'task' if isinstance(given, Task) else 'collection'} {given.label}"


def in_words(guarantee: Guarantee) -> str:
    epsilon, delta = rounded_up(guarantee.epsilon), rounded_up(guarantee.delta, 6)
    return f"epsilon = {epsilon:g}, delta = {delta:g}"


def describe(given: Task | Collection) -> None:
    window, dummies = given.window, given.expected_dummies
    traffic = output.size(dummies * given.public_key.ciphertext_bytes)
    say(f"  id         {given.id.hex()}")
    if given.budget is not None:
        _describe_budget(given.budget, "every metric" if isinstance(given, Collection) else None)
    if isinstance(given, Task):
        _describe_noise(given)
    say(f"  cost       about {dummies:,.0f} dummies ({traffic}) in each window")
    if isinstance(given, Task):
        _describe_metric(given)
    say(
        f"  windows    {format_duration(window.seconds)} each from {format_time(window.start)}, "
        f"grace {format_duration(window.grace_seconds)}, "
        f"at least {count(window.min_reports, 'report')}"
    )
    if window.end is not None:
        say(f"  end        {format_time(window.end)}, after {count(window.count or 0, 'window')}")
    if window.has_ended(times.now()):
        say("             That is in the past, so clients will send nothing.")
    if isinstance(given, Collection):
        _describe_members(given)
    for warning in weaknesses(given):
        output.warn(warning)


def describe_files(folder: Location, made: Task | Collection) -> None:
    say(f"Publish {public_file(folder, made)}. Keep {folder / KEY_FILE} secret.")


def describe_handover(successor: Task | Collection) -> None:
    say(
        f"Once it is approved, the old one ends at {format_time(successor.window.start)}, so that "
        "the budget is not spent twice. From then on, clients with the old id are not counted."
    )


def describe_total(total: Total) -> None:
    say(
        f"For a person who reports under each of these {total.budgets} budgets, the total is "
        f"{in_words(total.summed)}."
    )
    if total.composed is not None and total.composed.epsilon < 0.99 * total.summed.epsilon:
        say(
            f"It is only {in_words(total.composed)}, if no budget's settings were chosen after "
            "seeing results."
        )


def breakdown_cost(groups: int) -> tuple[str, str]:
    return (
        f"The {groups:,} groups cost no more epsilon, but need {groups:,} times the dummies.",
        f"A total over all of them has {math.sqrt(groups):,.1f} times the noise.",
    )


def _task_facts(task: Task) -> dict[str, Any]:
    privacy = task.privacy
    return {
        "task": task.label,
        "task_id": task.id.hex(),
        "metric": task.metric_name,
        "type": task.metric.kind.type,
        "items": task.cells,
        "cells": task.cells,
        "groups": task.metric.groups,
        "epsilon": privacy.epsilon,
        "delta": privacy.delta,
        "mechanism": privacy.mechanism,
        "beta": privacy.beta,
        "cell_stderr": _cell_stderr(task),
        "expected_dummies": task.expected_dummies,
    }


def _cell_stderr(task: Task) -> float:
    return math.sqrt(task.privacy.dummies.variance) / task.privacy.beta


def _describe_budget(budget: Budget, metrics: str | None) -> None:
    say(
        f"  budget     epsilon = {budget.epsilon:g}, delta = {budget.delta:g} for all that a "
        f"person sends in {count(budget.windows, 'window')}{f', in {metrics}' if metrics else ''}"
    )
    if budget.reserve is not None:
        say(f"  reserve    {budget.reserve:.1%} is kept back; {budget.spent:.1%} was spent before")


def _describe_noise(task: Task) -> None:
    privacy = task.privacy
    say(f"  guarantee  epsilon = {privacy.epsilon:g}, delta = {privacy.delta:g} for each report")
    say(f"  mechanism  {privacy.mechanism}, keeping a report with probability {privacy.beta:.4g}")


def _describe_metric(task: Task) -> None:
    metric = task.metric
    say(f"  values     {_values(metric)}")
    if metric.by:
        sizes = (f"{each.name} ({count(len(each.labels), 'label')})" for each in metric.by)
        say(f"  by         {', '.join(sizes)}")
        for line in breakdown_cost(metric.groups):
            say(f"             {line}")
    say(f"  cells      {task.cells:,}, each with a standard error of {_cell_stderr(task):,.1f}")


def _describe_members(collection: Collection) -> None:
    say()
    output.table(
        ["metric", "values", "by", "mechanism", "cells", "error of a cell", "dummies"],
        (
            [
                name,
                _values(task.metric).partition(";")[0],
                ", ".join(dimension.name for dimension in task.metric.by),
                task.privacy.mechanism,
                f"{task.cells:,}",
                f"{_cell_stderr(task):,.1f}",
                f"{task.expected_dummies:,.0f}",
            ]
            for name, task in collection.tasks.items()
        ),
        text_columns=4,
    )
    say()


def _values(metric: Metric) -> str:
    words = recipe_of(metric.kind).describe(metric.kind)
    return words if metric.unit is None else f"{words} ({metric.unit})"
