"""Estimates beside the truth, which no party to the real protocol could work out."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from augshuffle import times
from augshuffle.cli import output
from augshuffle.text import count
from walkthrough.steps import heading

ROWS_SHOWN = 16


class Comparison(NamedTuple):
    window_start: int
    reports: int
    label: str
    estimate: float | None
    """None if the noise swamps it."""
    low: float | None
    high: float | None
    """None is an open end."""
    truth: float
    significant: bool

    @classmethod
    def of(cls, row: dict[str, Any], label: str, truth: float) -> Self:
        """`row` is from `augshuffle.query`."""
        figures = row.get("count", row.get("value")), row["ci_low"], row["ci_high"]
        significant = row.get("significant", True)
        return cls(window_of(row), row["reports"], label, *figures, truth, significant)

    @property
    def holds(self) -> bool:
        return (self.low is None or self.low <= self.truth) and (
            self.high is None or self.truth <= self.high
        )


def window_of(row: dict[str, Any]) -> int:
    return times.to_seconds(row["start"])


def by_estimate(rows: Sequence[Comparison]) -> list[Comparison]:
    return sorted(rows, key=lambda row: -(row.estimate or 0))


def show_latest(title: str, column: str, rows: Sequence[Comparison]) -> None:
    if not rows:
        heading(f"{title}: none was found")
        return
    start = max(row.window_start for row in rows)
    latest = [row for row in rows if row.window_start == start]
    reports = count(latest[0].reports, "report")
    heading(f"{title} for the window of {times.format_time(start)}, {reports}")
    output.table(
        [column, "estimate", "95% interval", "truth", ""], map(_cells, latest[:ROWS_SHOWN])
    )
    if len(latest) > ROWS_SHOWN:
        output.say(f"and {count(len(latest) - ROWS_SHOWN, f'more {column}')}")


def coverage(rows: Sequence[Comparison]) -> str:
    """The beginning of a sentence."""
    answered = [row for row in rows if row.estimate is not None]
    held, windows = sum(row.holds for row in answered), len({row.window_start for row in rows})
    return (
        f"In {count(windows, 'window')}, {held:,} of {len(answered):,} intervals hold the truth "
        f"({held / max(1, len(answered)):.0%})"
    )


def _cells(row: Comparison) -> list[str]:
    label, truth = row.label[:40], f"{row.truth:z,.0f}"
    if row.estimate is None:
        return [label, "", "", truth, "swamped by the noise"]
    low = "-inf" if row.low is None else f"{row.low:z,.0f}"
    high = "inf" if row.high is None else f"{row.high:z,.0f}"
    remark = "" if row.significant else "cannot be told from zero"
    return [label, f"{row.estimate:z,.0f}", f"{low} to {high}", truth, remark]
