"""Axes with round ticks. A place on one is a percentage of its length, so charts fit any width."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from augshuffle.mechanisms.laws import Floats

_TICKS_ON_A_PHONE = 4


class Tick(NamedTuple):
    place: float
    label: str
    is_minor: bool
    """Its label is left out where the chart is narrow."""


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[float]
    logarithmic: bool = False

    @classmethod
    def spanning(cls, low: float, high: float, steps: int, least_step: float) -> Self:
        """From a round number to a round number, in about so many steps."""
        rough = max((high - low) / steps, least_step)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        first = math.floor(low / step)
        last = max(math.ceil(high / step), first + 1)
        return cls(first * step, last * step, [at * step for at in range(first, last + 1)])

    @classmethod
    def powers_of_ten(cls, high: float) -> Self:
        ticks = [10.0**power for power in range(math.ceil(math.log10(max(high, 10))) + 1)]
        return cls(1, ticks[-1], ticks, logarithmic=True)

    @classmethod
    def over_ratios(cls, low: float, high: float) -> Self:
        """Logarithmic, between two positive numbers that need not be round."""
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        factors = (1, 2, 5) if high / low <= 500 else (1,)
        ticks = [factor * 10.0**power for power in powers for factor in factors]
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) < 3:
            ticks = cls.spanning(low, high, steps=5, least_step=0).cut(low, high).ticks
        return cls(low, high, ticks[:: 1 + len(ticks) // 10], logarithmic=True)

    def cut(self, low: float, high: float) -> Self:
        """With ends that need not be round: a dip below zero should not cost a whole step."""
        low, high = max(low, self.low), min(high, self.high)
        return type(self)(low, high, [tick for tick in self.ticks if low <= tick <= high])

    def places(self, values: Floats | list[float]) -> list[float]:
        """Values off the axis go to its nearer end."""
        points = np.clip(np.r_[self.low, self.high, values], self.low, self.high)
        low, high, *_ = points = np.log(points) if self.logarithmic else points
        return [round(place, 2) for place in (100 * (points[2:] - low) / (high - low)).tolist()]

    def labelled(self, spell: Callable[[float], str]) -> list[Tick]:
        stride = math.ceil(len(self.ticks) / _TICKS_ON_A_PHONE)
        zero = self.ticks.index(0) if 0 in self.ticks else 0
        return [
            Tick(place, spell(self.ticks[index]), (index - zero) % stride > 0)
            for index, place in enumerate(self.places(self.ticks))
        ]
