"""Writes the made-up telemetry that docs/tutorial.md and docs/recipes.md use.

The files are the same on every run, so the manual can state their true counts.
"""

import argparse
import csv
import random
from datetime import date, timedelta
from pathlib import Path

MONDAY = date(2026, 1, 5)
PEOPLE = 10_000
VISITORS_A_DAY = 2_000
CRASH_REPORTS = 5_000

# Each value's weight. The last one is left off the public list, to show what happens to it.
BROWSERS = {"Chrome": 58, "Safari": 22, "Firefox": 14, "Edge": 6}
COUNTRIES = {"US": 45, "DE": 25, "JP": 22, "BR": 8}
MEDIAN_LOAD_MS = {"US": 600, "DE": 450, "JP": 900, "BR": 1200}
CRASH_SITES = {"": 50, "parser.c:412": 24, "gpu.rs:88": 14, "net.go:1031": 8}
RARE_CRASHES = 4


def write_samples(folder: Path) -> None:
    rng = random.Random(1)
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    write_lines(folder / "browsers.txt", list(BROWSERS)[:-1])
    write_lines(folder / "countries.txt", list(COUNTRIES)[:-1])
    people = [(person, pick(rng, BROWSERS), pick(rng, COUNTRIES)) for person in range(PEOPLE)]
    header = ("time", "user", "browser", "country", "load_ms")
    days = [MONDAY + timedelta(number) for number in range(9)]
    week = [row for day in days[:7] for row in visits(rng, people, day)]
    write_table(folder / "visits.csv", header, week)
    for day in days[7:]:
        write_table(folder / f"logs/{day}.csv", header, visits(rng, people, day))
    write_table(folder / "crashes.csv", ("user", "crash_site"), crashes(rng))


def visits(rng: random.Random, people: list[tuple[int, str, str]], day: date) -> list[tuple]:
    """One row for each person who came that day, from midnight to midnight."""
    rows = []
    for number, (person, browser, country) in enumerate(rng.sample(people, VISITORS_A_DAY)):
        hour, minute = divmod(number * 24 * 60 // VISITORS_A_DAY, 60)
        load_ms = round(MEDIAN_LOAD_MS[country] * rng.lognormvariate(0, 0.5))
        rows.append((f"{day}T{hour:02}:{minute:02}:00Z", f"u{person}", browser, country, load_ms))
    return rows


def crashes(rng: random.Random) -> list[tuple]:
    """Each person's last crash. It is empty for a person who had none."""
    rare = "a site that no one else has"
    sites = [pick(rng, CRASH_SITES | {rare: RARE_CRASHES}) for _ in range(CRASH_REPORTS)]
    return [
        (f"u{person}", f"plugin.js:{person}" if site == rare else site)
        for person, site in enumerate(sites)
    ]


def pick(rng: random.Random, weights: dict[str, int]) -> str:
    return rng.choices(list(weights), list(weights.values()))[0]


def write_lines(path: Path, lines: list[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def write_table(path: Path, header: tuple[str, ...], rows: list[tuple]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the files")
    write_samples(parser.parse_args().folder)
