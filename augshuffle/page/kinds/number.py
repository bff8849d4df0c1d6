"""A number: its statistics and distribution, the same for each group, and both over time."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple, cast

import numpy as np

from augshuffle.answers import SpanAnswer
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics import Number
from augshuffle.page import wording
from augshuffle.page.axes import Axis, Tick
from augshuffle.page.distribution import draw_distribution, is_logarithmic
from augshuffle.page.history import History
from augshuffle.page.kinds.contract import BaseView, Headline
from augshuffle.page.trends import Trends

QUANTILES = ("p50", "p90", "p99")
_FOLLOWED = (*QUANTILES, "mean")
_MOST_GROUPS = 30


class Statistic(NamedTuple):
    """An open end is ±∞. All three are NaN if the noise swamps the answer."""

    value: float
    low: float
    high: float

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.value)

    @property
    def is_open(self) -> bool:
        return math.isinf(self.high - self.low)

    @property
    def text(self) -> str:
        """A quantile that is surely outside the range has no estimate, only a bound."""
        if self.high == math.inf and self.value <= self.low:
            return f"> {self._spell(self.low)}"
        if self.low == -math.inf and self.value >= self.high:
            return f"≤ {self._spell(self.high)}"
        return self._spell(self.value)

    @property
    def interval(self) -> str:
        if self.high == math.inf:
            return f"{self._spell(self.low)} or more"
        if self.low == -math.inf:
            return f"{self._spell(self.high)} or less"
        return f"{self._spell(self.low)} to {self._spell(self.high)}"

    def _spell(self, number: float) -> str:
        error = abs(self.value) / 10 if self.is_open else self.high - self.low
        return wording.measure(number, error)


class Group(NamedTuple):
    label: str
    statistics: dict[str, Statistic]
    places: dict[str, list[float]]
    """For each known quantile: of its value and its interval's two ends."""


class Breakdown(NamedTuple):
    dimension: str
    ticks: list[Tick]
    groups: list[Group]
    left_out: int


class View(BaseView):
    def __init__(self, history: History, most_rows: int) -> None:
        self.edges = cast(Number, history.metric.kind).edges
        self.statistics = _statistics(history.ask_latest())
        known = {name: self.statistics[name] for name in QUANTILES}
        marks = {name: each.value for name, each in known.items() if each.is_known}
        self.distribution = draw_distribution(history.ask_latest(buckets=True).answer, marks)
        self.breakdowns = [self._breakdown(history, each.name) for each in history.metric.by]

        self.trends = Trends(history)
        if self.trends.windows > 1:
            self._follow()
        median, unit = self.statistics["p50"], history.metric.unit or ""
        self.headline = (
            Headline(f"{median.text} {unit}".strip(), f"the median ({median.interval})")
            if median.is_known
            else Headline("", "swamped by the noise")
        )

    @staticmethod
    def must_match(kind: Number) -> Hashable:
        return kind.edges

    def is_vague(self, statistic: Statistic) -> bool:
        """Whether its interval covers half of the buckets or more."""
        first, last = np.searchsorted(self.edges, [statistic.low, statistic.high])
        return bool(last - first >= max(3, len(self.edges) / 2))

    def _follow(self) -> None:
        lines = self.trends.follow(lambda it: np.array([*map(_statistics(it).get, _FOLLOWED)]))
        self.trends.swamped = bool(np.isnan(lines).any())
        for name, values in zip(_FOLLOWED, lines, strict=True):
            latest, (least, most) = Statistic(*values[:, -1]), self._extent(values)
            # With a least step, a steady value looks steady.
            axis = Axis.spanning(least, most, 3, least_step=max(abs(least), abs(most)) / 100)
            text = latest.text if latest.is_known else "no answer"
            self.trends.add_panel(name, text, values, axis, wording.short)
        self.trends.add_reports()

    def _breakdown(self, history: History, dimension: str) -> Breakdown:
        span = history.ask_latest([dimension])
        labels, names = span.groups[dimension], span.answer.labels["statistic"].tolist()
        sizes = span.answer.figures["value"][:, names.index("count")]
        largest = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS].tolist()
        rows = {labels[group]: _statistics(span, group) for group in largest}
        axis = self._shared_axis([row[name] for row in rows.values() for name in QUANTILES])
        groups = [
            Group(label, row, {q: axis.places([*row[q]]) for q in QUANTILES if row[q].is_known})
            for label, row in rows.items()
        ]
        return Breakdown(dimension, axis.labelled(wording.short), groups, len(labels) - len(rows))

    def _shared_axis(self, quantiles: Sequence[Statistic]) -> Axis:
        """With a margin, so that only an open end reaches the axis's end."""
        least, most = self._extent(np.array(quantiles))
        if is_logarithmic(np.array(self.edges)):
            least = max(least, self.edges[0] or self.edges[1])
            return Axis.over_ratios(least / 1.15, max(most, least) * 1.15)
        least, most = least - (most - least) / 25, most + (most - least) / 25
        return Axis.spanning(least, most, steps=6, least_step=0).cut(least, most)

    def _extent(self, values: Floats) -> tuple[float, float]:
        """Of the finite values. If there are not two different ones, the metric's range."""
        finite = values[np.isfinite(values)]
        if finite.size and finite.min() < finite.max():
            return finite.min(), finite.max()
        return self.edges[0], self.edges[-1]


def _statistics(span: SpanAnswer, group: int = 0) -> dict[str, Statistic]:
    columns = (span.answer.figures[name][group].tolist() for name in ("value", "ci_low", "ci_high"))
    return dict(zip(span.answer.labels["statistic"], map(Statistic, *columns), strict=True))
