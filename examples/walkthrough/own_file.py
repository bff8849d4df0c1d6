"""The demo on a user's file: one category, whose items may be taken from the file."""

import argparse
import csv
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path

from augshuffle import InputError, Schedule, Task, query, times
from augshuffle.cli import output
from augshuffle.metrics.labels import MAX_LABEL_LENGTH, ItemIndex, fold
from augshuffle.task import OTHER
from augshuffle.values import Hints, Values, read_items, read_values
from walkthrough.comparison import Comparison, by_estimate, coverage, show_latest, window_of
from walkthrough.steps import claim, from_values_to_results, step

EPSILON, MOST_ITEMS = "1", 1000


def demonstrate(given: argparse.Namespace) -> None:
    folder, items = given.out, [] if given.items else commonest_values(given)
    claim(folder)
    item_list = [given.items] if given.items else write_items(folder / "items.csv", items)
    task_file = folder / "task/task.toml"
    step(
        "The collector makes a task and its key",
        ["init", task_file.parent, "--name", "my-values", "--items", *item_list],
        ["--epsilon", given.epsilon or EPSILON, *flags(given, "mechanism", "window")],
        ["--start", times.format_time(first_window(given, items))] if given.time_column else [],
    )
    reading = flags(given, "column", "time_column", *(hint.name for hint in fields(Hints)))
    from_values_to_results(folder, task_file, given.file, reading)
    compare(Task.load(task_file), given)


def values_in(given: argparse.Namespace, items: Sequence[str]) -> Iterator[Values]:
    hints = {hint.name: getattr(given, hint.name, None) for hint in fields(Hints)}
    stated = Hints(**{name: hint for name, hint in hints.items() if hint is not None})
    notes = (lambda note: None) if items else output.say  # with items, encrypt says the same
    return read_values(
        given.file, given.column, given.time_column, items=items, hints=stated, on_note=notes
    )


def commonest_values(given: argparse.Namespace) -> list[str]:
    counts: Counter[str] = Counter()
    for values in values_in(given, []):
        counts.update(values.labels)
    spellings: dict[str, str] = {}
    for label, _ in counts.most_common():
        if fold(label) and len(label) <= MAX_LABEL_LENGTH and len(spellings) < MOST_ITEMS:
            spellings.setdefault(fold(label), label)
    if not spellings:
        raise InputError(f"{given.file} has no values.")
    output.warn(
        "The item list is taken from your data, so the list itself is not private: it shows that "
        "each value on it occurs. For real use, fix the list beforehand and give it as --items."
    )
    return sorted(spellings.values())


def write_items(path: Path, items: list[str]) -> list[object]:
    """Gives what init needs to read them. With two columns, no label is open to doubt."""
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["position", "item"], *enumerate(items)])
    return [path, "--column", "item"]


def first_window(given: argparse.Namespace, items: list[str]) -> int:
    blocks = values_in(given, items or read_items(given.items))
    earliest = min((min(stamps) for _, stamps in blocks if stamps), default=times.now())
    if earliest > times.now():
        raise InputError(f"Every time in {given.file} is in the future, so no window has begun.")
    return Schedule(0, times.parse_duration(given.window)).window_at(earliest)


def flags(given: argparse.Namespace, *names: str) -> list[str]:
    words = []
    for name in names:
        flag, value = name.replace("_", "-"), getattr(given, name, None)
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None:
            words += [f"--{flag}", value]
    return words


def true_counts(task: Task, given: argparse.Namespace) -> dict[int | None, Counter[int | None]]:
    """By window, then item."""
    index = ItemIndex(task.items)
    counts: dict[int | None, Counter[int | None]] = defaultdict(Counter)
    other = index.find(OTHER)
    for labels, stamps in values_in(given, task.items):
        windows = map(task.window.window_at, stamps) if stamps else [None] * len(labels)
        for (window, label), number in Counter(zip(windows, labels, strict=True)).items():
            item = index.find(label)
            counts[window][other if item is None else item] += number
    return counts


def compare(task: Task, given: argparse.Namespace) -> None:
    truths, index, rows = true_counts(task, given), ItemIndex(task.items), []
    for row in query(given.out / "results").to_pylist():
        truth = truths[window_of(row) if given.time_column else None][index.find(row["item"])]
        rows.append(Comparison.of(row, row["item"], truth))
    show_latest("Estimate and truth", "item", by_estimate(rows))
    error = sum(abs((row.estimate or 0) - row.truth) for row in rows) / len(rows)
    output.say(f"{coverage(rows)}, and an estimate is off by {error:,.1f} on average.")
