"""The whole protocol on one machine, with each party's step as a command of its own.

With no FILE it makes up a week of browser telemetry. With one, it uses your values.
"""

import argparse
import csv
import json
import shlex
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path
from typing import get_args

import numpy as np

from augshuffle import AugshuffleError, InputError, Schedule, Task, times
from augshuffle.cli import output
from augshuffle.metrics.labels import MAX_LABEL_LENGTH, ItemIndex, fold
from augshuffle.task import OTHER
from augshuffle.text import count
from augshuffle.values import DateOrder, Format, Hints, Values, read_items, read_values

MARKER = ".made-by-augshuffle-demo"
FOLDERS_OF_A_RUN = ("task", "state", "reports", "batches", "results")
DAY, DAYS, VISITS_A_DAY = 86_400, 7, 20_000
MOST_ITEMS, ROWS_SHOWN = 1000, 16

# Each browser's share on the first day and on the last. Nobody uses the last two.
BROWSERS = {
    "Chrome": (0.545, 0.485),
    "Safari": (0.19, 0.19),
    "Edge": (0.11, 0.10),
    "Firefox": (0.065, 0.105),
    "Samsung Internet": (0.04, 0.04),
    "Opera": (0.028, 0.024),
    "Brave": (0.008, 0.04),
    "DuckDuckGo": (0.006, 0.008),
    "Vivaldi": (0.003, 0.003),
    "Tor Browser": (0.0008, 0.0008),
    "Lynx": (0.00002, 0.00002),
    "Netscape": (0, 0),
    "Mosaic": (0, 0),
}
OFF_THE_LIST = {"Yandex": (0.003, 0.003), "curl": (0.0012, 0.0012)}


def main() -> None:
    try:
        demonstrate(parse_arguments())
    except (AugshuffleError, OSError) as failure:
        output.error(getattr(failure, "cause", str(failure)), getattr(failure, "hint", ""))
        sys.exit(2 if isinstance(failure, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)


def demonstrate(given: argparse.Namespace) -> None:
    folder = given.out
    if given.file is None:
        claim(folder)
        given.file, given.column, given.time_column = folder / "visits.csv", "browser", "time"
        invent_visits(given.file)
        output.say(f"Made up {DAYS} days of browser telemetry in {given.file}.")
        items, name = list(BROWSERS), "browser-share"
    else:
        items, name = [] if given.items else commonest_values(given), "my-values"
        claim(folder)
    item_list = [given.items] if given.items else write_items(folder / "items.csv", items)

    task_file, state, reports = folder / "task/task.toml", folder / "state", folder / "reports"
    batches, results, page = folder / "batches", folder / "results", folder / "report.html"
    task = ["--task", task_file]
    settings = flags(given, "epsilon", "mechanism", "window")
    step(
        "The collector makes a task and its key",
        ["init", task_file.parent, "--name", name, "--items", *item_list, *settings],
        ["--start", times.format_time(first_window(given, items))] if given.time_column else [],
    )
    step("The shuffler checks the guarantee", ["approve", *task, "--state", state])
    step(
        "Each client seals one value, and adds no noise",
        ["encrypt", given.file, *task, "--out", reports],
        flags(given, "column", "time_column", *(hint.name for hint in fields(Hints))),
    )
    step(
        "The shuffler, which has no key, adds dummies and permutes",
        ["shuffle", *task, "--reports", reports, "--state", state, "--out", batches, "--flush"],
    )
    step(
        "The collector decrypts, counts and removes the bias",
        ["collect", *task, "--key", folder / "task/collector.key", "--batches", batches],
        ["--out", results],
    )
    compare(Task.load(task_file), results, given)
    step("Anyone may see the results", ["report", results, "--out", page])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run_local.sh", description=__doc__)
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help="a list, CSV, JSONL, Parquet or xlsx")
    add("--column", help="the column of values")
    add("--time-column", help="the column of times (default: all values are in one window)")
    add("--items", type=Path, help="a public item list (default: the commonest values in FILE)")
    add("--epsilon", default="1", help="the privacy loss for one report (default: 1)")
    add("--mechanism", choices=["sageo", "sbin", "s1geo"], help="default: sageo")
    add("--window", default="1d", help="a window's length (default: 1d)")
    add("--out", type=Path, default=Path("demo"), help="the folder to work in (default: demo)")
    add = parser.add_argument_group("what FILE may leave open").add_argument
    add("--format", choices=get_args(Format))
    add("--header", action=argparse.BooleanOptionalAction)
    add("--encoding")
    add("--sheet")
    add("--date-order", choices=get_args(DateOrder))
    given = parser.parse_args()
    if given.file is None and (given.column or given.time_column or given.items):
        parser.error("--column, --time-column and --items need a FILE")
    for file in filter(None, (given.file, given.items)):
        if not file.is_file():
            parser.error(f"{file} is not a file")
        if any(file.resolve().is_relative_to(given.out.resolve() / it) for it in FOLDERS_OF_A_RUN):
            parser.error(f"{file} is in a folder that the demo clears: give another --out")
    return given


def claim(folder: Path) -> None:
    """Clears the last run away, and nothing that is somebody else's."""
    in_use = any(folder.iterdir()) if folder.is_dir() else folder.exists()
    if in_use and not (folder / MARKER).exists():
        raise InputError(
            f"{folder} exists, and the demo did not make it.", "Give another folder as --out."
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARKER).touch()
    (folder / "report.html").unlink(missing_ok=True)
    for name in FOLDERS_OF_A_RUN:
        if (folder / name).exists():
            shutil.rmtree(folder / name)


def invent_visits(path: Path) -> None:
    random = np.random.default_rng(1)  # for the made-up values only: the noise is never seeded
    trends = BROWSERS | OFF_THE_LIST
    first_shares, last_shares = np.array(list(trends.values())).T
    today = times.now() // DAY * DAY
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["time", "browser"])
        for day, shares in enumerate(np.linspace(first_shares, last_shares, DAYS)):
            midnight = today - (DAYS - day) * DAY
            weekend = times.to_datetime(midnight).weekday() >= 5
            visits = random.poisson(VISITS_A_DAY * (0.7 if weekend else 1))
            seconds = np.sort(random.normal(0.6 * DAY, 0.2 * DAY, visits).astype(int) % DAY)
            browsers = random.choice(list(trends), visits, p=shares / shares.sum())
            stamps = map(times.format_time, (midnight + seconds).tolist())
            rows.writerows(zip(stamps, browsers.tolist(), strict=True))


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
    stretches = values_in(given, items or read_items(given.items))
    earliest = min((min(stamps) for _, stamps in stretches if stamps), default=times.now())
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


def step(title: str, *arguments: Sequence[object]) -> None:
    words = [str(word) for some in arguments for word in some]
    heading(title)
    output.say(f"$ augshuffle {shlex.join(words)}")
    if status := subprocess.run([sys.executable, "-m", "augshuffle", *words]).returncode:
        sys.exit(status)


def heading(title: str) -> None:
    output.say()
    output.say(f"== {title}")


def true_counts(task: Task, given: argparse.Namespace) -> dict[int | None, Counter[int | None]]:
    """By window, then item. No party to the real protocol could work these out."""
    index = ItemIndex(task.items)
    counts: dict[int | None, Counter[int | None]] = defaultdict(Counter)
    other = index.find(OTHER)
    for labels, stamps in values_in(given, task.items):
        windows = map(task.window.window_at, stamps) if stamps else [None] * len(labels)
        for (window, label), number in Counter(zip(windows, labels, strict=True)).items():
            item = index.find(label)
            counts[window][other if item is None else item] += number
    return counts


def compare(task: Task, results: Path, given: argparse.Namespace) -> None:
    truths = true_counts(task, given)
    summaries = [json.loads(path.read_bytes()) for path in sorted(results.glob("*/*/summary.json"))]
    for summary in summaries:
        truth = truths[summary["window_start"] if given.time_column else None]
        for item, row in enumerate(summary["rows"]):
            row["truth"] = truth[item]

    last = summaries[-1]
    heading(
        f"Estimate and truth for the window of {times.format_time(last['window_start'])}, "
        f"{count(last['reports'], 'report')}"
    )
    rows = sorted(last["rows"], key=lambda row: -row["count"])
    output.table(
        ["item", "estimate", "95% interval", "truth", ""],
        (
            [
                row["item"][:40],
                f"{row['count']:z,.0f}",
                f"{row['ci_low']:z,.0f} to {row['ci_high']:z,.0f}",
                f"{row['truth']:,}",
                "" if row["significant"] else "cannot be told from zero",
            ]
            for row in rows[:ROWS_SHOWN]
        ),
    )
    if len(rows) > ROWS_SHOWN:
        output.say(f"and {count(len(rows) - ROWS_SHOWN, 'more item')}")
    rows = [row for summary in summaries for row in summary["rows"]]
    held = sum(row["ci_low"] <= row["truth"] <= row["ci_high"] for row in rows)
    error = np.mean([abs(row["count"] - row["truth"]) for row in rows])
    output.say(
        f"In {count(len(summaries), 'window')}, {held:,} of {len(rows):,} intervals hold "
        f"the truth ({held / len(rows):.0%}), and an estimate is off by {error:,.1f} on average."
    )


if __name__ == "__main__":
    main()
