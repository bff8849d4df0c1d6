"""A line and the band around it, as SVG paths in a square of 100 by 100."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from augshuffle.mechanisms.laws import Floats
from augshuffle.page.axes import Axis


class Line(NamedTuple):
    """Each field is drawn as a path with the CSS class of its name."""

    band: str
    whiskers: str
    """The intervals of lone points, whose band has no width."""
    path: str
    dots: str
    open_ends: str


def draw_line(
    places: Sequence[float],
    values: Floats,
    up: Axis,
    breaks: Collection[int] = (),
    dot: bool = False,
) -> Line:
    """`values` has three rows: the line, then the band's ends, which are ±∞ if they are open.

    The line lifts before each break, and where it is NaN.
    """
    middle, low, high = (
        [f"{x:g},{100 - y:.4g}" for x, y in zip(places, up.places(row), strict=True)]
        for row in values
    )
    known = np.flatnonzero(~np.isnan(values[0])).tolist()
    runs: list[list[int]] = []
    for at in known:
        if not runs or at in breaks or runs[-1][-1] != at - 1:
            runs.append([])
        runs[-1].append(at)
    lone, parts = [run[0] for run in runs if len(run) == 1], [slice(r[0], r[-1] + 1) for r in runs]
    ends = [(low[at], values[1, at]) for at in known] + [(high[at], values[2, at]) for at in known]
    return Line(
        band="".join(f"M{' '.join(high[part] + low[part][::-1])}Z" for part in parts),
        whiskers="".join(f"M{low[at]} {high[at]}" for at in lone),
        path="".join(f"M{' '.join(middle[part])}" for part in parts),
        dots="".join(f"M{middle[at]}h0" for at in (known if dot else lone)),
        open_ends="".join(f"M{point}h0" for point, end in ends if np.isinf(end)),
    )
