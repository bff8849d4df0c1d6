"""Counts in buckets as a chart whose shape does not depend on where the edges happen to be."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding import Answer
from augshuffle.mechanisms.laws import Floats
from augshuffle.page import wording
from augshuffle.page.axes import Axis, Tick

Scale = Literal["linear", "logarithmic", "by bucket"]
_MOST_UNEVEN = 4
"""The widest bucket over the narrowest. Past it, some buckets would be too thin to see."""
_MOST_COLUMNS, _MOST_TICKS = 300, 8


class Distribution(NamedTuple):
    paths: dict[str, str]
    """SVG paths in a square of 100 by 100, by CSS class."""
    ticks: list[Tick]
    across: list[Tick]
    marks: dict[str, float]
    scale: Scale
    is_by_area: bool
    """Whether the columns differ in width, so that it is their area that shows a count."""
    is_trimmed: bool
    is_pooled: bool


def is_logarithmic(edges: Floats) -> bool:
    return _positions(edges)[0] == "logarithmic"


def draw_distribution(buckets: Answer, marks: Mapping[str, float]) -> Distribution:
    """`marks` are values to point out, by name."""
    edges = np.r_[buckets.labels["low"], buckets.labels["high"][-1]]
    scale, positions = _positions(edges)
    widths, significant = np.diff(positions), buckets.figures["significant"][0]
    widths /= np.median(widths)
    heights = np.array([buckets.figures[name][0] for name in ("count", "ci_low", "ci_high")])
    heights = heights / widths

    marked = np.searchsorted(edges[1:-1], list(marks.values()))
    first, stop = _in_view(np.r_[np.flatnonzero(significant), marked], len(widths))
    firsts = np.arange(first, stop, -((first - stop) // _MOST_COLUMNS))
    middle = np.add.reduceat(heights[0, :stop], firsts) / np.diff(np.r_[firsts, stop])
    low = np.minimum.reduceat(heights[1, :stop], firsts)
    high = np.maximum.reduceat(heights[2, :stop], firsts)
    is_clear = np.logical_or.reduceat(significant[:stop], firsts)

    across, top = Axis(positions[first], positions[stop], []), max(1, high.max())
    up = Axis.spanning(0, top, steps=4, least_step=1).cut(0, 1.15 * top)
    sides = across.places(positions[np.r_[firsts, stop]])

    def place(value: float) -> float:
        return across.places([float(np.interp(value, edges, positions))])[0]

    def columns(bottoms: Floats, tops: Floats, chosen: NDArray[np.bool_]) -> str:
        corners = zip(sides, sides[1:], up.places(bottoms), up.places(tops), chosen, strict=False)
        return "".join(
            f"M{left:g},{100 - bottom:.4g}V{100 - top:.4g}H{right:g}V{100 - bottom:.4g}Z"
            for left, right, bottom, top, is_chosen in corners
            if is_chosen and top > bottom
        )

    values = _round_values(edges[first : stop + 1], scale)
    labels = values.labelled(wording.short)
    return Distribution(
        paths={
            "columns": columns(0 * middle, middle, is_clear),
            "faint-columns": columns(0 * middle, middle, ~is_clear),
            "intervals": columns(low, high, high > 0),
        },
        ticks=up.labelled(wording.short),
        across=[it._replace(place=place(at)) for it, at in zip(labels, values.ticks, strict=True)],
        marks={name: place(value) for name, value in marks.items()},
        scale=scale,
        is_by_area=not np.allclose(widths, 1, rtol=0.01),
        is_trimmed=stop - first < len(widths),
        is_pooled=len(firsts) < stop - first,
    )


def _positions(edges: Floats) -> tuple[Scale, Floats]:
    """Where the edges go, on the first scale on which the buckets are alike in width."""
    scales: dict[Scale, Floats] = {"linear": edges}
    if edges[0] >= 0 and len(edges) > 3:
        logs = np.log(edges[edges > 0])
        # A first bucket from 0 has no end on this scale, so it gets a typical width.
        from_zero = [logs[0] - np.median(np.diff(logs))] if edges[0] == 0 else []
        if (np.diff(logs) > 0).all():
            scales["logarithmic"] = np.r_[from_zero, logs]
    for scale, positions in scales.items():
        widths = np.diff(positions)
        if widths.max() <= _MOST_UNEVEN * widths.min():
            return scale, positions
    return "by bucket", np.arange(len(edges), dtype=float)


def _in_view(wanted: NDArray[np.intp], buckets: int) -> tuple[int, int]:
    """The wanted buckets and a margin: the long empty tail of a range would squeeze them."""
    if not wanted.size:
        return 0, buckets
    first, stop = int(wanted.min()), int(wanted.max()) + 1
    margin = max(3, (stop - first) // 10)
    return max(0, first - margin), min(buckets, stop + margin)


def _round_values(edges: Floats, scale: Scale) -> Axis:
    """Its ticks are the values to label."""
    low, high = edges[0], edges[-1]
    if scale == "by bucket" or len(edges) <= _MOST_TICKS:
        return Axis(low, high, edges[:: -(-len(edges) // _MOST_TICKS)].tolist())
    if scale == "logarithmic":
        return Axis.over_ratios(low or edges[1], high)
    return Axis.spanning(low, high, steps=_MOST_TICKS, least_step=0).cut(low, high)
