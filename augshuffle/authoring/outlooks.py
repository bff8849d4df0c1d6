"""For each kind of metric: how accurate its answers will be, before there is any data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from augshuffle.mechanisms.noise import Noise
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.metrics import Category, Kind, Number, String


class Figure(NamedTuple):
    key: str
    """Its name in JSON."""
    label: str
    value: float
    text: str


@dataclass(frozen=True)
class Subject:
    """What is to be measured. A plan needs the sizes of its lists, and not their labels."""

    kind: Kind
    cells_in_a_group: int
    groups: int
    users: int
    unit: str | None = None

    @property
    def cells(self) -> int:
        return self.cells_in_a_group * self.groups

    def outlook(self, privacy: Privacy, windows: int = 1) -> list[Figure]:
        """For an answer that adds up this many windows. Errors are standard errors."""
        return _OUTLOOKS[self.kind.type](self, self.kind, privacy, windows)

    def advice(self, privacy: Privacy) -> list[str]:
        return (
            _ADVICE[self.kind.type](self, self.kind, privacy) if self.kind.type in _ADVICE else []
        )


def _category(subject: Subject, kind: Category, privacy: Privacy, windows: int) -> list[Figure]:
    beta, reports = privacy.beta, subject.users / subject.cells
    error = math.sqrt(windows * (privacy.dummies.variance + reports * beta * (1 - beta))) / beta
    total = error * math.sqrt(subject.groups)
    figures = [Figure("count_error", "error of an item's count", total, f"{total:,.1f}")]
    if subject.groups > 1:
        figures.append(Figure("group_count_error", "  in one group", error, f"{error:,.1f}"))
    return figures


def _number(subject: Subject, kind: Number, privacy: Privacy, windows: int) -> list[Figure]:
    from augshuffle.decoding.number import expected_errors  # only this kind needs it

    values, groups = subject.users * windows, subject.groups
    whole = expected_errors(kind, privacy, values, draws=windows * groups)
    group = expected_errors(kind, privacy, values / groups, draws=windows, is_group=True)
    figures = [Figure("mean_error", "error of the mean", whole.mean, _amount(whole.mean, subject))]
    if groups > 1:
        label = "  in a group of average size"
        figures.append(Figure("group_mean_error", label, group.mean, _amount(group.mean, subject)))
    for share, error in whole.ranks.items():
        name = f"p{share * 100:g}"
        label = f"error of {name}, in percentiles"
        figures.append(Figure(f"{name}_rank_error", label, error, f"{min(100, error * 100):.2g}"))
    least = group.fewest_values
    return [*figures, Figure("fewest_values", "fewest values for an answer", least, f"{least:,}")]


def _number_advice(subject: Subject, kind: Number, privacy: Privacy) -> list[str]:
    low, high = kind.edges[0], kind.edges[-1]
    widths = [above - below for below, above in zip(kind.edges, kind.edges[1:], strict=False)]
    span = " to ".join(dict.fromkeys(_amount(end(widths), subject) for end in (min, max)))
    lines = [
        f"A quantile is also uncertain within its bucket, and the buckets are {span} wide.",
        f"Values outside {low:,.12g} to {high:,.12g} count as the nearer end, and bias the mean.",
    ]
    lower_half = tuple(edge for edge in kind.edges if edge <= (low + high) / 2)
    if len(lower_half) > 1:
        [mean, *_] = _number(subject, Number(lower_half), privacy, 1)
        lines.append(
            f"But empty buckets add noise: if the range ended at {lower_half[-1]:,.12g}, the error "
            f"of the mean would be {mean.text}."
        )
    return [*lines, "End the range a little past the 99.9th percentile that you expect."]


def _string(subject: Subject, kind: String, privacy: Privacy, windows: int) -> list[Figure]:
    from augshuffle.decoding.string import reports_needed  # only this kind needs it

    needed = reports_needed(Noise.of(privacy), subject.users, kind.cells, windows=windows)
    return [Figure("reports_needed", "reports for a string to be found", needed, f"{needed:,}")]


def _string_advice(subject: Subject, kind: String, privacy: Privacy) -> list[str]:
    return [
        "With that many reports, half of all strings of 16 bytes are found, and with twice as "
        "many nearly all. A longer string needs more."
    ]


def _amount(value: float, subject: Subject) -> str:
    digits = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return digits if subject.unit is None else f"{digits} {subject.unit}"


_OUTLOOKS: dict[str, Callable[[Subject, Any, Privacy, int], list[Figure]]] = {
    Category.type: _category,
    Number.type: _number,
    String.type: _string,
}
_ADVICE: dict[str, Callable[[Subject, Any, Privacy], list[str]]] = {
    Number.type: _number_advice,
    String.type: _string_advice,
}
