"""The guarantee for someone who reports once in each of many windows and metrics."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, Protocol

from augshuffle.mechanisms.fixed_point import float_up
from augshuffle.mechanisms.laws import DummyLaw
from augshuffle.mechanisms.losses import Losses
from augshuffle.mechanisms.privacy import Privacy

# Far above what floating point can lose in one release: see docs/privacy.md.
_DELTA_MARGIN, _EPSILON_MARGIN = 1e-10, 1e-12


class Guarantee(NamedTuple):
    epsilon: float
    delta: float


class Noise(Protocol):
    """All that the privacy loss depends on."""

    @property
    def beta(self) -> float: ...

    @property
    def dummies(self) -> DummyLaw: ...


def compose(privacy: Privacy, windows: int, delta: float | None = None) -> Guarantee:
    """`compose_all`, for one task."""
    return compose_all([(privacy, windows)], delta)


def compose_all(releases: Iterable[tuple[Privacy, int]], delta: float | None = None) -> Guarantee:
    """What several tasks spend, given each one's settings and its number of windows.

    It is the least ε at `delta`, which is by default the sum of the windows' own δ. That sum also
    takes the place of a `delta` at which no ε is enough.
    """
    releases = [(privacy, windows) for privacy, windows in releases if windows]
    plain = Guarantee(
        float_up(sum((Fraction(each.epsilon) * count for each, count in releases), Fraction())),
        min(1.0, math.fsum(each.delta * count for each, count in releases)),
    )
    count = sum(windows for _, windows in releases)
    if count == 0 or (count == 1 and delta is None):
        return plain
    if delta is None or delta >= plain.delta:
        delta = plain.delta if delta is None else delta
        if not 0 < delta < 1:
            return plain
        epsilon = exact_epsilon(releases, delta)
        return Guarantee(epsilon, delta) if epsilon < plain.epsilon else plain
    epsilon = exact_epsilon(releases, delta)
    return Guarantee(epsilon, delta) if math.isfinite(epsilon) else compose_all(releases)


def exact_epsilon(releases: Iterable[tuple[Noise, int]], delta: float) -> float:
    """An upper bound on the least ε at `delta`, from the noise alone. It may be infinite."""
    by_windows: dict[int, Counter[tuple[DummyLaw, float]]] = defaultdict(Counter)
    for noise, windows in releases:
        by_windows[windows][noise.dummies, noise.beta] += 1
    parts = []
    for windows, alike in by_windows.items():
        metrics = (Losses.of_one_release(*noise).times(count) for noise, count in alike.items())
        parts.append(reduce(Losses.plus, metrics).times(windows))
    count = sum(windows * alike.total() for windows, alike in by_windows.items())
    total = reduce(Losses.plus, parts)
    return total.epsilon_at(delta / (1 + count * _DELTA_MARGIN)) + count * _EPSILON_MARGIN
